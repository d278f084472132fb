# Simulates the data in this folder and writes R's answers to answers.json. Run it from here: Rscript make.R
suppressMessages({library(afex); library(emmeans); library(lmerTest); library(jsonlite)})
options(contrasts = c("contr.sum", "contr.poly"))
set.seed(1)
helmert <- function(k) t(sapply(1:(k - 1), function(i) c(rep(0, i - 1), 1, rep(-1 / (k - i), k - i))))
coded <- function(x, weights = helmert(length(unique(x)))) {
  x <- factor(x)
  contrasts(x) <- MASS::ginv(weights)
  x
}
saved <- function(data, name) {
  data$y <- round(data$y, 3)
  write.csv(data, paste0(name, ".csv"), row.names = FALSE, quote = FALSE)
  data
}
coefficient_table <- function(model, ...) {
  table <- coef(summary(model, ...))
  df <- if ("df" %in% colnames(table)) table[, "df"] else df.residual(model)
  data.frame(name = rownames(table), estimate = table[, 1], se = table[, 2], df = df, row.names = NULL)
}
interval_table <- function(grid) {
  table <- summary(grid, infer = TRUE)
  data.frame(estimate = table$estimate, se = table$SE, lower = table$lower.CL, upper = table$upper.CL, p = table$p.value)
}
mixed_answer <- function(model, ddf = "Satterthwaite") {
  tests <- anova(model, ddf = ddf)
  variances <- subset(as.data.frame(VarCorr(model)), is.na(var2))
  list(
    coefficients = coefficient_table(model, ddf = ddf),
    anova = data.frame(name = rownames(tests), F = tests[["F value"]], df_error = tests$DenDF),
    variances = data.frame(name = variances$grp, variance = variances$vcov),
    criterion = -2 * as.numeric(logLik(model))
  )
}
tight <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10))
answers <- list(versions = paste(R.version.string, "lmerTest", packageVersion("lmerTest"), "afex", packageVersion("afex")))

between <- expand.grid(a = 1:2, b = 1:4)[rep(1:8, c(5, 9, 7, 4, 8, 6, 3, 10)), ]
between$x <- round(rnorm(nrow(between), 20, 4), 1)
between$y <- between$a * between$b / 3 + between$x / 5 + rnorm(nrow(between), 0, between$b / 2)
between <- saved(between, "between")
d <- transform(between, a = coded(a), b = coded(b))
model <- lm(y ~ a * b + x, d)
tests <- car::Anova(model, type = 3)
answers$ancova <- list(
  coefficients = coefficient_table(model),
  anova = data.frame(name = rownames(tests), F = tests[["F value"]])[2:5, ],
  means = summary(emmeans(model, ~ b * a))$emmean,
  r_squared = summary(model)$r.squared
)
answers$partial <- coefficient_table(lm(y ~ b, transform(between, b = coded(b, rbind(c(1, 0, 0, -1), c(1, -1, 0, 0))))))
answers$formulas <- lapply(
  setNames(nm = c("y ~ a * x", "y ~ a + b", "y ~ 0 + b + x", "y ~ a / b", "y ~ x + b:x", "y ~ (a + b + x)^2 - a:x")),
  function(formula) coefficient_table(lm(as.formula(formula), d))
)
pairs_of_b <- pairs(emmeans(lm(y ~ b, d), ~b))
answers$adjusted <- lapply(setNames(nm = c("tukey", "bonferroni", "scheffe")), function(m) interval_table(update(pairs_of_b, adjust = m)))
welch <- oneway.test(y ~ b, d)
two <- t.test(y ~ a, d)
answers$welch <- list(F = welch$statistic, df_error = welch$parameter[2], df = two$parameter, limits = two$conf.int)
answers$polynomial <- t(contr.poly(7))

repeated <- expand.grid(d = 1:3, c = 1:2, id = 1:13)
repeated$g <- ifelse(repeated$id <= 5, 1, 2)
repeated$x <- round(rnorm(13), 2)[repeated$id]
repeated$y <- with(repeated, rnorm(13)[id] + x + g * d / 2 + c + rnorm(78, 0, d / 2))
repeated <- saved(repeated, "repeated")
repeated_answer <- function(covariate) {
  data <- transform(repeated, g = factor(g), x = x - mean(x))
  model <- aov_ez("id", "y", data, between = "g", within = c("c", "d"), covariate = covariate, factorize = FALSE)
  grid <- emmeans(model, ~ d * c * g, model = "multivariate")
  plain <- anova(model, correction = "none")
  weights <- list(
    c(1, -1) %x% c(.5, .5) %x% c(1, -.5, -.5), c(.5, .5) %x% c(1, -1) %x% rep(1 / 3, 3), c(1, rep(0, 10), -1)
  )
  list(
    anova = data.frame(name = rownames(plain), F = plain$F, p_greenhouse_geisser = anova(model, correction = "GG")[["Pr(>F)"]]),
    contrasts = interval_table(contrast(grid, setNames(weights, 1:3)))
  )
}
answers$repeated <- repeated_answer(NULL)
answers$repeated_covariate <- repeated_answer("x")
incomplete <- transform(repeated[-c(2, 9, 40), ], g = coded(g), c = coded(c), d = coded(d))
answers$incomplete <- mixed_answer(lmer(y ~ g * c * d + (1 | id), incomplete, control = tight))

full <- expand.grid(cond = 1:3, ss = 1:9, pp = 1:12)
full$y <- with(full, cond / 2 + rnorm(12)[pp] + rnorm(9)[ss] + rnorm(36, 0, .8)[pp * 3 - 3 + cond] +
  rnorm(27, 0, .8)[ss * 3 - 3 + cond] + rnorm(108, 0, .5)[pp * 9 - 9 + ss] + rnorm(324, 0, .6))
full <- saved(full[runif(324) > .07, ], "crossed")
designs <- with(full, list(
  "fully-crossed" = list(TRUE, y ~ cond + (1 | pp) + (1 | ss) + (1 | pp:cond) + (1 | ss:cond) + (1 | pp:ss)),
  "counterbalanced" = list(cond == (pp + ss) %% 3 + 1, y ~ cond + (1 | pp) + (1 | ss) + (1 | pp:cond) + (1 | ss:cond)),
  "stimuli-within" = list(cond == ss %% 3 + 1, y ~ cond + (1 | pp) + (1 | ss) + (1 | pp:cond)),
  "participants-within" = list(cond == pp %% 3 + 1, y ~ cond + (1 | pp) + (1 | ss) + (1 | ss:cond)),
  "both-within" = list(cond == pp %% 3 + 1 & cond == ss %% 3 + 1, y ~ cond + (1 | pp) + (1 | ss))
))
full$cond <- coded(full$cond)
answers$crossed <- lapply(designs, function(design) mixed_answer(lmer(design[[2]], full[design[[1]], ], control = tight)))
slopes <- lmer(y ~ cond + (cond | pp) + (1 | ss), full, control = tight)
answers$slopes <- mixed_answer(slopes)
answers$slopes_kenward_roger <- mixed_answer(slopes, "Kenward-Roger")
answers$slopes_first_effects <- unlist(ranef(slopes)$pp[1, ])
answers$slopes_first_fitted <- unname(fitted(slopes)[1])

write_json(answers, "answers.json", digits = 12, auto_unbox = TRUE, dataframe = "columns")
