# irace as a peer. It prints each run that it wants and reads the gap. Last it prints its winner.
# Arguments: runs, instances, seed, the parameters, a first configuration, and what is forbidden.
suppressMessages(library(irace))
arguments <- commandArgs(trailingOnly = TRUE)
numbers <- as.integer(arguments[1:3])
parameters <- readParameters(text = arguments[4], digits = 6)
answers <- file("stdin", "r")

written <- function(configuration) {
  values <- sapply(configuration, format, scientific = FALSE)
  paste0(names(configuration), "=", values)
}
in_file <- function(lines) {
  path <- tempfile()
  writeLines(lines, path)
  path
}
run <- function(experiment, scenario) {
  cat("\nrun", experiment$instance, experiment$seed, written(experiment$configuration), "\n")
  flush(stdout())
  list(cost = as.numeric(readLines(answers, 1)))
}
scenario <- list(
  targetRunner = run, maxExperiments = numbers[1], instances = 0:(numbers[2] - 1),
  seed = numbers[3], digits = 6, logFile = "", configurationsFile = in_file(arguments[5])
)
if (length(arguments) > 5) scenario$forbiddenFile <- in_file(arguments[-(1:5)])
elites <- irace(scenario = scenario, parameters = parameters)
cat("\nwinner", written(removeConfigurationsMetaData(elites[1, ])), "\n")
