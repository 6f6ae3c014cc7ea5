"""From a bond's prospectus to its terms: timetables, coupons, repayments and yields."""
