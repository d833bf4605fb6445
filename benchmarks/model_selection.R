# Arguments: data file, sweeps, edge prior, slab variance, rate of the diagonal, output file.
# Runs modelSelection's sampler from a diagonal precision, and prints the seconds of sampling.
arguments <- commandArgs(trailingOnly = TRUE)
suppressMessages(library(modelSelection))
data <- as.matrix(read.csv(arguments[1]))
numbers <- as.numeric(arguments[2:5])
order <- ncol(data)
set.seed(1)
seconds <- system.time(fit <- modelSelectionGGM(
  data,
  niter = numbers[1], updates_per_iter = order, priorModel = modelbinomprior(numbers[2]),
  priorCoef = normalidprior(tau = numbers[3]), priorDiag = exponentialprior(lambda = numbers[4]),
  Omegaini = diag(order), verbose = FALSE
))[["elapsed"]]
probabilities <- matrix(0, order, order)
probabilities[t(fit$indexes)] <- fit$margpp
write.csv(probabilities, arguments[6], row.names = FALSE)
cat("\n", seconds, "\n")
