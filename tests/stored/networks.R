# Writes two networks in the layout of bnlearn's class bn.fit. In both, a and b are the parents of c.
node <- function(kind, name, parents, ...) {
  structure(list(node = name, parents = parents, children = character(), ...), class = kind)
}
network <- function(file, ...) saveRDS(structure(list(...), class = "bn.fit"), file)
none <- character()

network("gaussian-network.rds",
  a = node("bn.fit.gnode", "a", none, coefficients = c("(Intercept)" = 5), sd = 1),
  b = node("bn.fit.gnode", "b", none, coefficients = c("(Intercept)" = 0), sd = 1),
  c = node("bn.fit.gnode", "c", c("b", "a"), coefficients = c("(Intercept)" = 0, b = -2, a = 1), sd = 1)
)

second <- c(0.1, 0.2, 0.4, 0.6, 0.8, 0.9) # the chance of c's second level; a changes fastest
levels <- list(c = c("u", "v"), a = c("u", "v"), b = c("u", "v", "w"))
network("discrete-network.rds",
  c = node("bn.fit.dnode", "c", c("a", "b"), prob = as.table(array(rbind(1 - second, second), c(2, 2, 3), levels))),
  a = node("bn.fit.dnode", "a", none, prob = as.table(c(u = 0.5, v = 0.5))),
  b = node("bn.fit.dnode", "b", none, prob = as.table(c(u = 0.3, v = 0.3, w = 0.4)))
)
