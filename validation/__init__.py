"""The accuracy report and the benchmarks. Not part of the wheel."""
