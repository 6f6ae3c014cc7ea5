"""The meanings that a column can have, and how headers spell them.

Spellings are without case and punctuation, and with abbreviations written out. Of two in one
file, the earlier is used. Of two meanings with one spelling, a reader takes the later in its own list.
"""

ABBREVIATIONS = {
    "acc": "accrual",
    "amt": "amount",
    "cpn": "coupon",
    "cur": "current",
    "curr": "current",
    "dt": "date",
    "flt": "float",
    "floater": "float",
    "floating": "float",
    "freq": "frequency",
    "mat": "maturity",
    "mty": "maturity",
    "mw": "makewhole",
    "nxt": "next",
    "px": "price",
    "settle": "settlement",
    "sprd": "spread",
    "typ": "type",
    "yld": "yield",
}
SPELLINGS = {
    "date": "date asofdate asof observationdate quotedate curvedate valuationdate pricedate pricingdate tradedate "
    "businessdate newdate timeperiod datum executiondate executiondatetime tradedatetime datetime",
    "ticker": "ticker issuerticker symbol",
    "name": "issuer issuername name shortname referenceentity entity entityname company obligor "
    "securityname security description securitydescription bond",
    "currency": "marketcurrency localcurrency issuecurrency currency ccy crncy currencycode denomination",
    "rank": "rank paymentrank seniority tier ranking",
    "recovery": "recovery recoveryrate assumedrecovery recov rr",
    # Swaptions and scenarios
    "expiry": "expiry optionexpiry expiration expiries optiontenor optionterm optionmaturity option exp",
    "swap-tenor": "swaptenor swapterm swaplength swapmaturity underlyingtenor underlying tail swap",
    "volatility": "normalvolatility normalvol atmnormalvolatility atmnormalvol normalimpliedvol nvol normal "
    "bacheliervol volatility vol vols impliedvolatility impliedvol atmvolatility atmvol atm sigma mid quote value",
    "scenario": "scenario scenarioname scenarios name case stress label id description",
    "rate-move": "rates rate rateshift ratesshift rateshock ratemove ratechange parallel parallelshift "
    "interestrates yields yield curve",
    "spread-move": "spreads spread spreadshift spreadsshift spreadshock spreadmove spreadchange creditspreads "
    "creditspread credit oas oasshift",
    # Curves and CDS
    "tenor": "tenor term maturity years year timetomaturity yearstomaturity ttm time t months days "
    "maturitydate enddate pillar pillardate expiry",
    "zero": "zero zerorate zerorates zeroyield zerocurve edzerocurve zerocoupon zerocouponrate "
    "zerocouponyield spot spotrate spotyield",
    "par-yield": "paryield paryields parrate par cmt",
    "swap": "swaprate swaprates parswaprate swap oisrate ois",
    "rate": "rate rates yield yields interestrate value obsvalue midrate",
    "discount": "discountfactor discountfactors df",
    "instrument": "instrument instrumenttype type quotetype ratetype curvetype kind",
    "index": "index floatindex referenceindex curvename",
    "compounding": "compounding compoundingfrequency fixedfrequency fixedlegfrequency",
    "spread": "parspread conventionalspread convspread quotedspread spread spreads cdsspread cds midspread "
    "spreadmid mid quote premium",
    "upfront": "upfront upfrontmid pointsupfront upfrontfee upfrontpayment puf",
    "running": "runningcoupon running runningspread fixedcoupon coupon couponrate cdscoupon cpn",
    # Bonds
    "identifier": "isin cusip figi identifier sedol securityid bondid id",
    "cds-ticker": "cdsticker cdsname",
    "par": "parvalue par paramount facevalue faceamount face notional nominal principal amount position",
    "price": "cleanprice priceclean price marketprice midprice lastprice pxmid pxlast clean",
    "bid": "bidprice bid",
    "ask": "askprice offerprice ask offer",
    "yield": "yieldtomaturity ytm yldytmmid midyield yield",
    "yield-to-worst": "yieldtoworst ytw",
    "time": "executiontime tradetime time",
    "sector": "sector industrysector marketsector marketsectordes issuertype assetclass industry",
    "rating": "rating creditrating compositerating bbcomposite indexrating averagerating sprating rtgsp sp "
    "moodysrating moodyrating rtgmoody moodys fitchrating rtgfitch fitch",
    "settlement": "settlement settlementdate settledate settle",
    "settlement-lag": "settlementlag settlementdays daystosettlement daystosettle",
    "maturity": "maturitydate maturity finalmaturity matdate redemptiondate matures",
    "coupon": "coupon couponrate cpn cpnrate interestrate rate currentcoupon",
    "coupon-type": "coupontype cpntype cpntyp",
    "frequency": "frequency couponfrequency paymentfrequency cpnfreq couponfreq freq couponsperyear",
    "day-count": "daycount daycountconvention daycountbasis daycnt daycntdes dcc fixeddaycount",
    "calendar": "calendar holidaycalendar paymentcalendar",
    "ex-days": "exdays exdividenddays excoupondays exdivdays",
    "issue": "dateddate accrualdate firstaccrual firstaccrualdate accrualstart accrualstartdate "
    "interestaccrualdate intaccrualdate issuedate issued issue",
    "first-coupon": "firstcoupondate firstcoupon firstcpndt firstpaymentdate firstinterestdate",
    "last-coupon": "penultimatecoupondate penultimatecoupon lastregularcoupondate lastregularcoupon "
    "lastcoupondate lastcoupon",
    "step-date": "stepdate stepupdate couponstepdate",
    "step-coupon": "stepcoupon stepupcoupon steprate stepuprate",
    "float-spread": "floatspread floatmargin quotedmargin resetspread resetmargin indexspread couponspread margin",
    "float-date": "floatdate floatstart floatstartdate floatfrom fixedenddate fixeduntil firstresetdate resetdate",
    "float-frequency": "floatfrequency resetfrequency",
    "float-day-count": "floatdaycount",
    "float-index": "floatindex resetindex referenceindex referencerate index",
    "current-rate": "currentrate currentcouponrate",
    "current-index": "currentindex currentindexrate indexrate currentfixing lastfixing fixing",
    "floor": "floor couponfloor",
    "cap": "couponcap cap",
    "call-date": "calldate nextcalldate firstcalldate nxtcalldt nextcall firstcall callablefrom callstartdate",
    "call-end": "callenddate callend calluntil",
    "call-price": "callprice nextcallprice firstcallprice nxtcallpx callstrike",
    "call-type": "calltype callstyle",
    "par-call": "parcalldate parcall",
    "notice": "noticedays callnoticedays callnotice notice noticeperiod callnoticeperiod",
    "make-whole": "makewholespread makewholecallspread makewholepremium",
    "put-date": "putdate nextputdate firstputdate nxtputdt",
    "put-price": "putprice nextputprice firstputprice nxtputpx putstrike",
}
