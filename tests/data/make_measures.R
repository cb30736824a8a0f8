# Writes measures.json, and its tables in metadat/. Run it from this folder.
suppressMessages({library(metafor); library(jsonlite)})
save <- function(name, table) {
  write.csv(table, file.path("metadat", paste0(name, ".csv")), row.names = FALSE, na = "")
}
save("nielweise2008", dat.nielweise2008[c("x1i", "t1i", "x2i", "t2i")])
save("hart1999", dat.hart1999[c("x1i", "t1i", "x2i", "t2i")])
save("aloe2013", with(dat.aloe2013, data.frame(t = tval, dof = n - preds - 1)))
read <- function(name) read.csv(file.path("metadat", paste0(name, ".csv")))
case <- function(data, method, found, options = setNames(list(), character()), columns = options[0]) {
  list(data = data, method = method, options = options, columns = columns,
       effect = c(found$yi), variance = c(found$vi))
}
from <- function(measure, data, ...) do.call(escalc, c(measure, read(data), list(...)))
cases <- list(
  case("normand1999", "variability_ratio", from("VR", "normand1999")),
  case("normand1999", "variability_ratio", from("CVR", "normand1999"), list(relative = TRUE)),
  case("normand1999", "single_mean", with(read("normand1999"), escalc("MN", mi = m1i, sdi = sd1i, ni = n1i)),
       columns = list(mean = "m1i", sd = "sd1i", n = "n1i")),
  case("nielweise2008", "rate", with(read("nielweise2008"), escalc("IRLN", xi = x1i, ti = t1i)),
       columns = list(events = "x1i", time = "t1i")),
  case("aloe2013", "partial_correlation", escalc("PCOR", ti = tval, ni = n, mi = preds, data = dat.aloe2013)),
  case("molloy2014", "correlation", from("COR", "molloy2014"), list(scale = "raw")),
  case("pritz1997", "proportion", from("PR", "pritz1997"), list(scale = "raw")),
  case("pritz1997", "proportion", from("PAS", "pritz1997", add = 0), list(scale = "arcsine")),
  case("pritz1997", "proportion", from("PFT", "pritz1997", add = 0), list(scale = "freeman_tukey")),
  case("nielweise2007", "odds_ratio", from("OR", "nielweise2007"), list(double_zero = "keep")),
  case("nielweise2007", "risk_ratio", from("RR", "nielweise2007"), list(double_zero = "keep"))
)
for (data in c("nielweise2008", "hart1999")) {
  cases <- c(cases, list(case(data, "rate_ratio", from("IRR", data)), case(data, "rate_difference", from("IRD", data))))
}
converted <- from("OR2DL", "egger2001")
angles <- from("PFT", "pritz1997", add = 0)
shown <- predict(rma(angles, method = "DL"), transf = transf.ipft.hm, targs = list(ni = read("pritz1997")$ni))
write_json(list(cases = cases, or_to_d = list(effect = c(converted$yi), variance = converted$vi),
                freeman_tukey = c(shown$pred, shown$ci.lb, shown$ci.ub)),
           "measures.json", digits = 12, auto_unbox = TRUE)
