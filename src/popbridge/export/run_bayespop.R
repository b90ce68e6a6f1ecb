# Runs the tables in this folder in bayesPop, and compares its totals with popbridge's.
# Start it from any folder, with Rscript or with source(). It needs install.packages("bayesPop").
# Each run replaces the results in the subfolder bayesPop.output.

library(bayesPop)

script_folder <- function() {
  sourced <- Filter(is.character, lapply(sys.frames(), function(frame) frame[["ofile"]]))
  started <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
  # Rscript writes a space as ~+~.
  script <- tail(c(".", gsub("~+~", " ", started, fixed = TRUE), unlist(sourced)), 1)
  for (folder in c(dirname(script), ".")) {
    if (file.exists(file.path(folder, "patterns.txt"))) return(normalizePath(folder, "/"))
  }
  stop("The tables were not found. Use setwd() to go to their folder, then run this script again.")
}
folder <- script_folder()
path <- function(name) file.path(folder, name)
read_table <- function(name) read.delim(path(name), check.names = FALSE)

expected <- read_table("popMprojMed.txt")
years <- grep("^[0-9]{4}$", names(expected), value = TRUE)
first_year <- as.integer(years[1]) - 1
expected <- rowsum(expected[years] + read_table("popFprojMed.txt")[years], expected$reg_code)

# bayesPop needs a country that it knows. It takes no rates from that country, as this folder has them all.
country <- read_table("locations.txt")$country_code[1]
if (!country %in% get0("vwBaseYear2019", asNamespace("bayesPop"))$country_code) country <- 246

prediction <- pop.predict.subnat(
  start.year = first_year, present.year = first_year, end.year = max(as.integer(years)),
  annual = TRUE, wpp.year = 2019, default.country = country, locations = path("locations.txt"),
  inputs = list(
    popM = path("popM.txt"), popF = path("popF.txt"),
    mxM = path("mxM_bayespop.txt"), mxF = path("mxF_bayespop.txt"),
    migM = path("migrationM.txt"), migF = path("migrationF.txt"),
    srb = path("sexRatio.txt"), pasfr = path("pasfr.txt"), patterns = path("patterns.txt"),
    tfr.file = path("tfr_trajectories.csv"),
    e0M.file = path("e0M_trajectories.csv"), e0F.file = path("e0F_trajectories.csv")
  ),
  # Use the tables' death rates and ages of mothers in every year. Otherwise bayesPop projects its own.
  fixed.mx = TRUE, fixed.pasfr = TRUE, nr.traj = 1,
  output.dir = path("bayesPop.output"), replace.output = TRUE
)

totals <- prediction$traj.mean.sd[, "mean", years, drop = FALSE]
gaps <- abs(as.vector(totals) / unlist(expected[dimnames(totals)[[1]], ]) - 1)
cat(sprintf("Largest difference from popbridge's total, in any area and year: %.4f%%\n", 100 * max(gaps)))
