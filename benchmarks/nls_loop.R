# Refit resamples one by one with nls, from the estimate, as nlstools does.
# Arguments: the curve, and a folder with age.csv, start.csv and lengths.csv (one resample a row).
# Writes fits.csv there, and prints the seconds that the loop took.
arguments <- commandArgs(trailingOnly = TRUE)
in_folder <- function(name) file.path(arguments[2], name)
age <- scan(in_folder("age.csv"), quiet = TRUE)
start <- as.list(read.csv(in_folder("start.csv")))
lengths <- as.matrix(read.csv(in_folder("lengths.csv"), header = FALSE))

somers <- function(t, Linf, K, t0, C, ts) {
  season <- C * K / (2 * pi) * (sin(2 * pi * (t - ts)) - sin(2 * pi * (t0 - ts)))
  Linf * (1 - exp(-K * (t - t0) - season))
}

cessation <- function(t, Linf, Kpr, t0, ts, NGT) {
  pause_start <- ts + (1 - NGT) / 2
  years <- floor(t - pause_start)
  growing <- years * (1 - NGT) + pmax(t - pause_start - years - NGT, 0) + pause_start
  speed <- 2 * pi / (1 - NGT)
  season <- Kpr / speed * (sin(speed * (growing - ts)) - sin(speed * (t0 - ts)))
  Linf * (1 - exp(-Kpr * (growing - t0) - season))
}

refit <- if (arguments[1] == "Somers") {
  function(y) nls(y ~ somers(age, Linf, K, t0, C, ts), start = start)
} else {
  # NGT has bounds, so Ogle (2016) fits this curve with the port algorithm.
  function(y) nls(y ~ cessation(age, Linf, Kpr, t0, ts, NGT), start = start, algorithm = "port",
                  lower = c(0, 0, -Inf, 0, 0), upper = c(Inf, Inf, Inf, 1, 1))
}

fits <- matrix(NA, nrow(lengths), length(start))
seconds <- system.time(for (i in seq_len(nrow(lengths))) {
  fit <- try(refit(lengths[i, ]), silent = TRUE)
  if (!inherits(fit, "try-error")) fits[i, ] <- coef(fit)
})[["elapsed"]]
write.table(fits, in_folder("fits.csv"), sep = ",", na = "nan", row.names = FALSE, col.names = FALSE)
cat(seconds)
