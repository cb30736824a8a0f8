# Writes r_files/: one small table, saved by R with columns of many kinds. Run it from this folder.
at <- function(name) file.path("r_files", name)
plain <- data.frame(study = c("Ames", "Berg", "Cole"), yi = c(0.1, 0.35, 0.52), vi = c(0.04, 0.05, 0.03))

d <- plain
d$scaled <- scale(c(1, 2, 3))
d$pair <- matrix(1:6, 3, dimnames = list(NULL, c("a", "b")))
d$inner <- data.frame(x = c(7, 8, 9))
d$region <- addNA(factor(c("north", NA, "south")))
# The class and attributes that haven gives a column with value labels.
labelled <- function(x, labels) structure(x, labels = labels, class = c("haven_labelled", "vctrs_vctr", typeof(x)))
d$risk <- labelled(c("l", "h", "l"), c(low = "l", high = "h"))
d$age <- labelled(c(41, -99, 52), c(refused = -99))
d$blind <- c(TRUE, NA, FALSE)
d$day <- as.Date(c("2001-02-03", NA, "2004-05-06"))
d$notes <- I(list(1:2, "a", NULL))
saveRDS(d, at("columns.rds"))

saveRDS(cbind(plain, yi = c(9, 9, 9)), at("repeated.rds"))
helper <- function(x) x + 1
model <- lm(yi ~ vi, plain)
save(helper, model, plain, file = at("workspace.RData"))
saveRDS(matrix(1:4 / 10, 2, dimnames = list(c("ant", "bee"), c("ant", "bee"))), at("matrix.rds"))
saveRDS(diag(2), at("bare_matrix.rds"))

texts <- cbind(plain, region = c("north", NA, "NA"), note = NA)
write.csv(texts, at("write_csv.txt"))
write.table(texts, at("write_table.txt"))
write.table(texts, at("write_table_tabs.txt"), sep = "\t", na = "")
