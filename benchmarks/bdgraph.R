# Arguments: method, data file, iter, jump, edge prior, output file.
# The method is bdgraph, bdgraph.mpl or gcgm. Prints the seconds of sampling.
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(BDgraph))
data <- as.matrix(read.csv(arguments[2]))
settings <- list(
  iter = as.integer(arguments[3]), jump = as.integer(arguments[4]),
  g.prior = as.numeric(arguments[5]), cores = 2, verbose = FALSE
)
method <- arguments[1]
if (method == "gcgm") {
  method <- "bdgraph"
  settings <- c(settings, list(data = data, method = "gcgm"))
} else {
  settings <- c(settings, list(data = scale(data)))
}
set.seed(1)
seconds <- system.time(fit <- do.call(method, settings))[["elapsed"]]
write.csv(plinks(fit, round = 10), arguments[6], row.names = FALSE)
cat("\n", seconds, "\n")
