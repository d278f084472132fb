# Writes the R and SAS files in this folder. pilot.xls holds the same three rows and was written by xlwt.
pilot <- data.frame(drink = c("Café", "None", "Thé"), score = c(3.5, 6.5, 9))
haven::write_sas(pilot, "pilot.sas7bdat")

trial <- data.frame(
  dose = factor(c("low", "high", NA, "mid"), levels = c("low", "mid", "unused", "high")),
  count = c(1L, NA, 3L, 4L),
  correct = c(TRUE, FALSE, NA, TRUE),
  region = c("NA", NA, "EU", "EU"),
  day = as.Date("2026-01-01") + 0:3
)
trial$answer <- haven::labelled_spss(c(2, 1, 9, 1), c(yes = 1, no = 2, refused = 9), na_values = 9, label = "Agrees")
saveRDS(trial, "trial.rds")
save(pilot, trial, file = "both.RData", compress = "xz")
