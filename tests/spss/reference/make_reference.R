# Simulates the two data files, and writes what R makes of them to reference.json. Run it in this folder.
suppressMessages({library(lmerTest); library(emmeans); library(car); library(jsonlite)})
options(contrasts = c("contr.sum", "contr.poly"))
set.seed(20)
out <- list()
tidy <- function(s) { s <- as.data.frame(s); unname(as.matrix(s[, which(names(s) == "SE") + (-1:1)])) }
f_table <- function(a, rows) unname(as.matrix(a[rows, c("F value", "Df")]))
t_row <- function(t, estimate) c(estimate, t$stderr, t$parameter)

# Unbalanced, with codes that are not positions.
d <- data.frame(a = sample(1:2, 60, TRUE), b = sample(c(2, 4, 6, 9), 60, TRUE), x = round(rnorm(60, 10, 2), 1))
d$y <- round(d$a + d$b / 3 + d$x / 2 + rnorm(60) * d$a, 2)
for (i in 1:6) d[[paste0("m", i)]] <- round(d$y / 2 + i * d$a / 4 + rnorm(60), 2)
write.csv(d, "between.csv", row.names = FALSE)
f <- transform(d, a = factor(a), b = factor(b))
m <- lm(y ~ x + a * b, f)
out$type3 <- f_table(Anova(m, type = 3), 2:5)
out$type2 <- f_table(Anova(m, type = 2), 1:4)
out$type1 <- f_table(anova(m), 1:4)
means <- emmeans(m, "b")
out$means <- tidy(means)
out$means_at_8 <- tidy(emmeans(m, "b", at = list(x = 8)))
out$helmert <- tidy(contrast(means, list(c(3, -1, -1, -1) / 3, c(0, 2, -1, -1) / 2, c(0, 0, 1, -1))))
out$polynomial <- tidy(contrast(means, as.data.frame(contr.poly(4, c(2, 4, 6, 9)))))
for (adjust in c("none", "bonferroni", "sidak")) {
  s <- summary(pairs(emmeans(m, ~ b | a), adjust = adjust), infer = TRUE)
  out[[adjust]] <- unname(as.matrix(as.data.frame(s)[, c("lower.CL", "upper.CL", "p.value")]))
}
out$slopes <- f_table(Anova(lm(y ~ a * x, f), type = 3), 2:4)
out$parameters <- unname(coef(summary(lm(y ~ x + b, f, contrasts = list(b = "contr.SAS"))))[, 1:2])
holed <- subset(f, !(a == 2 & b == 9))
holed$cell <- interaction(holed$b, holed$a, drop = TRUE)
out$empty_cell <- tidy(contrast(emmeans(lm(y ~ cell, holed), "cell"), list(c(1, 1, 1, 0, -1, -1, -1) / 3)))

scores <- as.matrix(d[paste0("m", 1:6)])
within <- expand.grid(t = factor(1:3), s = factor(1:2))
s <- summary(Anova(lm(scores ~ b, f), idata = within, idesign = ~ s * t, type = 3), multivariate = FALSE)
out$repeated <- as.list(s$univariate.tests[-1, "F value"])
out$greenhouse <- as.list(s$pval.adjustments[, "Pr(>F[GG])"])
by_b <- function(w, l) tidy(contrast(emmeans(lm(drop(scores %*% w) ~ b, f), "b"), list(l)))
out$root_k <- by_b(rep(1, 6) / sqrt(6), c(1, -1, 0, 0))
out$l_by_m <- by_b(c(1, 0, -1, 0, 0, 0), c(1, -1, 0, 0))
out$m_alone <- by_b(c(1, 0, -1, 0, 0, 0), rep(1 / 4, 4))
out$t_linear <- by_b(rep(contr.poly(3)[, 1], 2) / 2, rep(1 / 4, 4))
out$m2_alone <- by_b(c(0, 1, 0, 0, 0, 0), c(1, -1, 0, 0))
out$at_zero <- coef(summary(lm(m1 - m2 ~ x + a, f)))[1, 1:2]

difference <- function(t) t_row(t, -diff(t$estimate))
out$t_pooled <- difference(t.test(d$y[d$b == 6], d$y[d$b == 2], var.equal = TRUE))
out$t_welch <- difference(t.test(d$y[d$b == 6], d$y[d$b == 2]))
out$t_cut <- difference(t.test(d$y[d$x >= 10], d$y[d$x < 10], var.equal = TRUE))
out$t_paired <- t_row(t.test(d$m1, d$m2, paired = TRUE), mean(d$m1 - d$m2))
out$t_one <- t_row(t.test(d$y, mu = 8), mean(d$y) - 8)

# Participants by conditions by trials, balanced; the mixed models lose every seventh row.
g <- expand.grid(trial = 1:4, cond = 1:3, pp = 1:14)
g$item <- (g$cond - 1) * 4 + g$trial
g$x <- round(rnorm(nrow(g)), 2)
g$y <- round(g$cond / 2 + rnorm(14, sd = 3)[g$pp] + rnorm(42, sd = 2)[g$pp * 3 + g$cond - 3] + rnorm(12)[g$item] +
  g$x * rnorm(14, 1)[g$pp] + rnorm(nrow(g)), 2)
g$kept <- as.integer(seq_len(nrow(g)) %% 7 != 0)
write.csv(g, "trials.csv", row.names = FALSE)
g <- transform(g, cond = factor(cond), pp = factor(pp))
h <- subset(g, kept == 1)
tight <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-9))
mixed <- function(formula, data = h, df = "Satterthwaite", ...) {
  m <- lmer(formula, data, contrasts = list(cond = "contr.SAS"), control = tight, ...)
  test <- contest1D(m, c(0, 1, -1), ddf = df)
  list(test = c(test$Estimate, test$`Std. Error`, test$df), criterion = -2 * c(logLik(m)), sigma = sigma(m))
}
out$vc <- mixed(y ~ cond + (1 | pp) + (1 | pp:cond) + (1 | item))
out$ml <- mixed(y ~ cond + (1 | pp), REML = FALSE)
out$kenward_roger <- mixed(y ~ cond + (1 | pp), df = "Kenward-Roger")
out$un <- mixed(y ~ cond + (x | pp))
out$diag <- mixed(y ~ cond + (x || pp))
out$un_factor <- mixed(y ~ cond + (0 + cond | pp))
out$diag_factor <- mixed(y ~ cond + (0 + dummy(cond, "1") | pp) + (0 + dummy(cond, "2") | pp) + (0 + dummy(cond, "3") | pp))
out$balanced <- mixed(y ~ cond + (1 | pp) + (1 | pp:cond), g)
# One variance for intercept and slope: lme4's own criterion, searched with the two parameters tied.
deviance <- lme4::lmer(y ~ cond + (x || pp), h, contrasts = list(cond = "contr.SAS"), devFunOnly = TRUE)
out$tied <- optimize(function(theta) deviance(c(theta, theta)), c(0, 5), tol = 1e-10)$objective
plain <- lm(y ~ cond, h, contrasts = list(cond = "contr.SAS"))
out$no_random <- -2 * c(logLik(plain, REML = TRUE), logLik(plain))
out$strata <- summary(aov(y ~ cond + Error(pp / cond), g))[["Error: pp:cond"]][[1]][1, "F value"]
out$subject_error <- tidy(pairs(emmeans(lm(y ~ cond + pp, subset(g, trial == 1)), "cond")))[1, ]

out$versions <- c(R.version.string, sapply(c("lme4", "lmerTest", "emmeans", "car"), function(p) paste(p, packageVersion(p))))
lines <- paste0('"', names(out), '": ', sapply(out, toJSON, digits = 10, auto_unbox = TRUE))
writeLines(c("{", paste(lines, collapse = ",\n"), "}"), "reference.json")
