# Data frames in both directions. tests/test_r.py runs this.
pb <- reticulate::import("popbridge")
mortpak <- reticulate::import("popbridge.methods.mortpak")

check_plain <- function(frame, what) {
  is_plain <- vapply(frame, function(column) is.atomic(column) && length(column) == nrow(frame), TRUE)
  if (!is.data.frame(frame) || !nrow(frame) || !all(is_plain)) stop(what, ": ", toString(names(frame)[!is_plain]))
}
page <- readLines("r.md")
eval(parse(text = grep("^as_frame <- ", page, value = TRUE)))
fault_of <- function(call) tryCatch(call, popbridge.errors.PopbridgeError = function(error) error$faults[[1]])

# From Python to R.
example <- pb$run("fixtures/example.pjn.json")
people <- example$to_pandas()
check_plain(people, "to_pandas")
stopifnot(identical(unique(people$sex), c("male", "female")))
stopifnot(all.equal(sum(subset(people, year == 2020 & sex == "male" & age < 5)$population), 1110000))

several <- list(example, "fixtures/frozen/release-0.2/saved.pjn.json", "fixtures/regions/north.pjn.json")
for (table in c("summary", "indicators", "population", "fertility", "life-table", "deaths", "migrants", "assumptions")) {
  for (given in list(example, several)) {
    columns <- pb$results_table(given, table, year = 2025)
    check_plain(as_frame(columns), table)
  }
}

setwd("fixtures/mortpak")
dates <- list(first_date = "2000-07", second_date = "2010-07")
women <- list(sex = "female", family = "cd-west")
children <- list(sex = "female", l1 = 92700, l5 = 88600)
procedures <- list(
  liftb = list(c("rates.csv", "rates-later.csv"), sex = "female", open_age = 70),
  stable = list("rates.csv", sex = "female", growth_rate = 0),
  compar = list("rates.csv", sex = "female"),
  bestft = c("some-probabilities.csv", women),
  icm = list("probabilities.csv"),
  unabr = list("probabilities.csv"),
  match = c("levels.csv", women),
  cormor = c("levels.csv", women),
  timser = c("series.csv", women, column = "qx", interval = 5),
  combin = list("adults-and-children.csv", sex = "female"),
  qfive = c("children.csv", women, date = "1974-04"),
  cebcs = c("children-dated.csv", women),
  orphan = list("mothers.csv", date = "1990-06", mean_age = 28.9),
  widow = list("spouses.csv", date = "1990-06", respondents = "female", smam_male = 25, smam_female = 20),
  fertcb = c("two-parities.csv", dates),
  fertpf = list("parities.csv", age_at = "survey"),
  benhr = c("censuses.csv", dates, children),
  cenct = c("undercount.csv", dates),
  presto = c("censuses.csv", dates, children, family = "cd-north", e0 = 55),
  projct = list("base.csv", date = "2010-07-01", levels = "assumptions.csv", fertility = "fertility.csv", migration = "migrants.csv", family = "cd-west")
)
for (name in names(procedures)) check_plain(do.call(mortpak$run, c(name, procedures[[name]]))$to_pandas(), name)
setwd("../..")

# From R to Python.
census <- data.frame(age = seq(0, 80, 5), male = seq(1700, 100, -100), female = seq(1800L, 200L, -100L))
labels <- c(paste0(seq(0, 75, 5), "-", seq(4, 79, 5)), "80+")
long <- data.frame(
  year = rep(c(2010, 2020), each = 34), sex = factor(rep(c("male", "female"), each = 17)), age = factor(labels),
  value = c(rep(1, 34), census$male, census$female), remark = NA_character_
)
new <- function(table, tfr = 3) pb$new(table, first_year = 2020, final_year = 2025, tfr = tfr, e0_male = 60, e0_female = 65)
for (table in list(census, transform(census, age = labels), data.frame(census[-1], row.names = labels), long, long[35:68, ])) {
  stopifnot(new(table)$population$counts == rbind(census$male, census$female))
}
stopifnot(new(census, data.frame(year = c(2020, 2024), tfr = c(4, 3)))$fertility$tfr[2022] == 3.5)

# NA is never a number, in a column of either type.
for (sex in c("male", "female")) {
  with_gap <- census
  with_gap[3, sex] <- NA
  stopifnot(fault_of(new(with_gap))$code == "missing-value")
  stopifnot(fault_of(pb$edit(example, migrants = with_gap, years = 2030))$code == "missing-value")
}
stopifnot(is.character(fault_of(pb$edit(example, set = list(net_migration = NA_integer_)))$code))
cat("checked\n")
