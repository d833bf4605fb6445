# Arguments: method, data file, iterations, edges per iteration, output file. Prints the seconds of sampling.
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(BDgraph))
data <- scale(as.matrix(read.csv(arguments[2])))
set.seed(1)
seconds <- system.time(
  fit <- get(arguments[1])(
    data, iter = as.integer(arguments[3]), jump = as.integer(arguments[4]), cores = 2, verbose = FALSE
  )
)[["elapsed"]]
write.csv(plinks(fit, round = 10), arguments[5], row.names = FALSE)
cat("\n", seconds, "\n")
