# Other packages' fits, for cases.py: Rscript others.R METHOD name=value ...
# Reads the files X and y, and writes the fit's CPU seconds and then its numbers to the file out.

arguments <- commandArgs(trailingOnly = TRUE)
pairs <- strsplit(arguments[-1], "=")
given <- setNames(lapply(pairs, function(p) as.numeric(p[2])), sapply(pairs, `[`, 1))
option <- modifyList(list(seed = 0, forced = 0, L = 10, limit = Inf), given)

X <- as.double(readBin("X", if (option$bytes == 1) "integer" else "double", option$n * option$d,
                       size = option$bytes))
dim(X) <- c(option$n, option$d)
y <- readBin("y", "double", option$n)
set.seed(option$seed)

seconds <- NA
timed <- function(call) {
  seconds <<- sum(system.time(result <- call)[c("user.self", "sys.self")])
  result
}

bayes_c <- function(terms) {
  loadNamespace("BGLR")
  timed(BGLR::BGLR(y, ETA = terms, nIter = option$sweeps, burnIn = option$sweeps %/% 6, thin = 1,
                   verbose = FALSE))
}

methods <- list(
  # Inclusion probabilities, with the prior's share of nonzero terms held at `share`.
  bglr_pips = function() {
    free <- seq_len(option$d) > option$forced
    terms <- list(list(X = scale(X[, free]), model = "BayesC", probIn = option$share, counts = 1e6))
    if (option$forced) terms[[2]] <- list(X = X[, !free, drop = FALSE], model = "FIXED")
    bayes_c(terms)$ETA[[1]]$d
  },
  # The rest give an intercept and coefficients.
  bglr = function() {
    fit <- bayes_c(list(list(X = X, model = "BayesC", saveEffects = TRUE)))
    # ETA$b leaves out the indicators; the saved effects have them.
    c(fit$mu, colMeans(BGLR::readBinMat("ETA_1_b.bin")))
  },
  # No numbers, if it was stopped after `limit` CPU seconds.
  susie = function() {
    loadNamespace("susieR")
    timed(tryCatch({
      setTimeLimit(cpu = option$limit)
      on.exit(setTimeLimit())
      coef(susieR::susie(X, y, L = option$L))
    }, error = function(e) if (grepl("time limit", conditionMessage(e))) NULL else stop(e)))
  },
  lasso = function() {
    loadNamespace("glmnet")
    as.vector(coef(timed(glmnet::cv.glmnet(X, y, nfolds = 5)), s = "lambda.min"))
  }
)

numbers <- methods[[arguments[1]]]()
writeBin(as.double(c(seconds, numbers)), "out")
