# Writes subgroups.json: small invented tables, and the p-value between their groups. Run it from this folder.
suppressMessages({library(metafor); library(jsonlite)})
case <- function(table) {
  p_value <- function(test) rma(yi, vi, mods = ~ g, data = table, test = test, control = list(threshold = 1e-12))$QMp
  list(table = as.list(table), z = p_value("z"), knha = p_value("knha"))
}
write_json(list(
  alike = case(data.frame(yi = c(0.2, 0.22, 0.3, 0.31), vi = c(0.09, 0.1, 0.12, 0.1), g = c("a", "a", "b", "b"))),
  one_study = case(data.frame(yi = c(-0.5, 0.6, 0, 0.9, -0.4, 0.3, 0.7), vi = 0.01, g = rep(c("a", "b"), c(6, 1))))
), "subgroups.json", digits = 10, auto_unbox = TRUE)
