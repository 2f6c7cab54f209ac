# Fit random Linf and K with nlme, from the truth. Prints the seconds, then the fixed effects.
library(nlme)
fish <- read.csv(commandArgs(trailingOnly = TRUE)[1])
seconds <- system.time({
  fit <- nlme(length ~ exp(logLinf) * (1 - exp(-exp(logK) * (age - t0))), data = fish,
              fixed = logLinf + logK + t0 ~ 1, random = logLinf + logK ~ 1 | fish,
              start = c(log(100), log(0.3), -0.5), method = "ML")
  errors <- sqrt(diag(vcov(fit)))
})[["elapsed"]]
cat(seconds, fixef(fit))
