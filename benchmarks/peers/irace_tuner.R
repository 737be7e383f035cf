# irace as a peer. It prints each solve that it wants and reads the gap; last it prints its pick.
suppressMessages(library(irace))
arguments <- commandArgs(trailingOnly = TRUE)
numbers <- as.integer(arguments[1:3])
parameters <- readParameters(text = arguments[4], digits = 6)
answers <- file("stdin", "r")

run <- function(experiment, scenario) {
  cat("\nsolve", experiment$instance, experiment$seed, unlist(experiment$configuration), "\n")
  flush(stdout())
  list(cost = as.numeric(readLines(answers, 1)))
}
scenario <- list(
  targetRunner = run, maxExperiments = numbers[1], instances = 0:(numbers[2] - 1),
  seed = numbers[3], digits = 6, logFile = ""
)
elites <- irace(scenario = scenario, parameters = parameters)
cat("\npick", unlist(removeConfigurationsMetaData(elites[1, ])), "\n")
