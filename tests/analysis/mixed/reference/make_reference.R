# Simulates the data in this folder and records what lme4, lmerTest and pbkrtest make of them.
# Run it from this folder: Rscript make_reference.R
suppressMessages({
  library(lmerTest)
  library(jsonlite)
})
set.seed(20261221)

# Data -----------------------------------------------------------------------------------------------

effect <- function(sd, ...) {
  group <- interaction(..., drop = TRUE)
  rnorm(nlevels(group), 0, sd)[group]
}
lose <- function(data, share) data[runif(nrow(data)) > share, ]
# Helmert's coding for three conditions.
coded <- function(data) transform(data, c1 = c(2, -1, -1)[cond] / 3, c2 = c(0, 1, -1)[cond] / 2)
study <- function(data) {
  within(coded(data), y <- 0.4 * c1 + effect(0.6, pp) + effect(0.5, ss) + effect(0.5, pp, cond) +
    effect(0.4, ss, cond) + effect(0.4, pp, ss) + rnorm(length(pp), 0, 0.6))
}
grid <- function(p, q) expand.grid(pp = 1:p, ss = 1:q, cond = 1:3)
growth <- function(sizes, intercept, slope) {
  data <- data.frame(g = rep(seq_along(sizes), sizes), x = rnorm(sum(sizes)), z = runif(sum(sizes)))
  within(data, y <- x + effect(intercept, g) + effect(slope, g) * x + rnorm(length(g)))
}

sets <- list(
  crossed = study(lose(grid(10, 8), 0.15)),
  counterbalanced = study(lose(subset(grid(18, 12), (pp + ss) %% 3 + 1 == cond), 0.1)),
  both_within = study(lose(subset(grid(18, 15), pp %% 3 + 1 == cond & ss %% 3 + 1 == cond), 0.1)),
  growth = growth(rep(3:8, 3), 1.5, 0.7),
  few_levels = growth(c(9, 14, 20), 2, 1),
  imbalanced = growth(c(1, 1, 1, 1, 2, 2, 3, 5, 40, 120), 0.8, 0.4),
  dominant = growth(rep(4:6, 4), 300, 20),
  # The groups' means differ by less than chance, or by barely more.
  no_variance = within(growth(rep(4:7, 3), 0, 0), y <- y - 0.7 * ave(y - x, g)),
  little_variance = within(growth(rep(6, 12), 0, 0), {
    y <- y - ave(y, g)
    y <- y + 1.02 * sqrt(sum(y^2) / 60 / 6) * scale(1:12)[g]
  }),
  # Each group's slope follows from its intercept, and the noise adds nothing to either.
  collinear = within(growth(rep(5:8, 3), 0, 0), {
    y <- resid(lm(y ~ factor(g) * x)) + effect(1, g) * (1 + 0.5 * x)
  }),
  nested = within(lose(expand.grid(trial = 1:3, pupil = 1:4, class = 1:3, school = 1:6), 0.3), {
    x <- rnorm(length(trial))
    z <- rnorm(6)[school]
    y <- x + effect(1, school) + effect(0.7, school, class) + effect(0.8, school, class, pupil) +
      effect(0.5, school, class) * x + rnorm(length(trial))
  }),
  # Many raters who each meet few of many items.
  sparse = within(data.frame(pp = rep(1:420, 5), ss = sample(330, 2100, TRUE), x = rnorm(2100)), {
    site <- ss %% 12
    y <- 0.2 * x + effect(0.6, pp) + effect(0.4, pp) * x + effect(0.7, ss) + effect(0.3, site) + rnorm(2100)
  })
)
sets$scales <- transform(sets$growth, x = 1000 * x, z = z / 1000)
for (name in names(sets)) write.csv(signif(sets[[name]], 6), paste0(name, ".csv"), row.names = FALSE, quote = FALSE)

# Models ---------------------------------------------------------------------------------------------

term <- function(group, columns = "1", structure = "unstructured") {
  list(group = group, columns = I(columns), structure = structure)
}
model <- function(data, fixed, ..., reml = TRUE) list(data = data, fixed = I(fixed), terms = list(...), reml = reml)
cells <- c("1", "c1", "c2")
line <- c("1", "x")
both <- c("1", "x", "z")

models <- list(
  fully_crossed = model("crossed", cells, term("pp"), term("ss"), term("pp:cond"), term("ss:cond"), term("pp:ss")),
  crossed_slopes = model("crossed", cells, term("pp", cells), term("ss", cells)),
  crossed_slopes_ml = model("crossed", cells, term("pp", cells), term("ss", cells), reml = FALSE),
  crossed_uncorrelated = model("crossed", cells, term("pp", cells, "diagonal"), term("ss", cells, "diagonal")),
  counterbalanced = model("counterbalanced", cells, term("pp"), term("ss"), term("pp:cond"), term("ss:cond")),
  both_within = model("both_within", cells, term("pp"), term("ss")),
  both_within_ml = model("both_within", cells, term("pp"), term("ss"), reml = FALSE),
  slopes = model("growth", both, term("g", line)),
  slopes_ml = model("growth", both, term("g", line), reml = FALSE),
  uncorrelated_slopes = model("growth", both, term("g", line, "diagonal")),
  no_intercepts = model("growth", c("x", "z"), term("g", "x")),
  few_levels = model("few_levels", both, term("g")),
  heavy_imbalance = model("imbalanced", both, term("g")),
  heavy_imbalance_slopes = model("imbalanced", both, term("g", line)),
  dominant_variances = model("dominant", both, term("g", line)),
  variance_at_zero = model("no_variance", both, term("g")),
  variance_near_zero = model("little_variance", "1", term("g")),
  correlation_at_one = model("collinear", both, term("g", line)),
  different_scales = model("scales", both, term("g", line, "diagonal")),
  nested = model("nested", both, term("school"), term("school:class"), term("school:class:pupil")),
  nested_slopes = model("nested", both, term("school"), term("school:class", line), term("school:class:pupil")),
  sparse = model("sparse", line, term("pp"), term("ss"), term("site")),
  sparse_slopes_ml = model("sparse", line, term("pp", line), term("ss"), reml = FALSE)
)

sum_of <- function(columns) paste(if ("1" %in% columns) columns else c("0", columns), collapse = " + ")
formula_of <- function(model) {
  random <- sapply(model$terms, function(term) {
    paste0("(", sum_of(term$columns), if (term$structure == "diagonal") " || " else " | ", term$group, ")")
  })
  paste("y ~", paste(c(sum_of(model$fixed), random), collapse = " + "))
}

inference <- function(fit, method) {
  rows <- diag(length(fixef(fit)))
  each <- do.call(rbind, lapply(seq_len(nrow(rows)), function(i) contest1D(fit, rows[i, ], ddf = method)))
  test <- contestMD(fit, rows, ddf = method)
  list(se = I(each$`Std. Error`), df = I(each$df), F = test$`F value`, df_test = test$NumDF, df_error = test$DenDF)
}

record <- function(model) {
  data <- read.csv(paste0(model$data, ".csv"))
  for (group in intersect(names(data), c("pp", "ss", "cond", "school", "class", "pupil"))) {
    data[[group]] <- factor(data[[group]])
  }
  # lme4's own stopping rule leaves the df with three good digits, so it is tightened.
  control <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10, maxfun = 1e5), check.scaleX = "ignore")
  fit <- suppressMessages(lmer(as.formula(formula_of(model)), data, REML = model$reml, control = control))
  components <- as.data.frame(VarCorr(fit))
  c(model, list(
    formula = formula_of(model),
    criterion = -2 * as.numeric(logLik(fit)),
    singular = isSingular(fit),
    coefficients = I(unname(fixef(fit))),
    components = I(sort(components$vcov)),
    first_fitted = unname(head(fitted(fit), 10)),
    satterthwaite = inference(fit, "Satterthwaite"),
    `kenward-roger` = if (model$reml && nrow(data) < 1000) inference(fit, "Kenward-Roger")
  ))
}

versions <- sapply(c("lme4", "lmerTest", "pbkrtest"), function(name) format(packageVersion(name)), simplify = FALSE)
write_json(list(versions = versions, models = lapply(models, record)), "reference.json",
  digits = I(12), auto_unbox = TRUE, pretty = TRUE, null = "null"
)
