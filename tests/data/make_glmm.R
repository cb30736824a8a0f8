# Writes glmm.json, and its tables in metadat/. Run it from this folder.
suppressMessages({library(metafor); library(jsonlite)})
kearon <- subset(dat.kearon1998, patients == "symptomatic")
write.csv(with(kearon, data.frame(study = paste(study, year), tp, fp = nn - tn, fn = np - tp, tn)), "metadat/kearon1998.csv", row.names = FALSE, na = "")
peto <- function(fit) with(fit, list(estimate = c(b), se = se, q = QE, k = k.yi))
slope <- rma.glmm(measure = "PLO", xi = tpos, ni = tpos + tneg, mods = ~ ablat, data = dat.bcg, nAGQ = 25)
write_json(list(
  peto = peto(rma.peto(ai, n1i = n1i, ci = ci, n2i = n2i, data = dat.nielweise2007, add = 0)),
  slope = with(slope, list(estimate = c(b), se = se, tau2 = tau2))
), "glmm.json", digits = 10, auto_unbox = TRUE)
