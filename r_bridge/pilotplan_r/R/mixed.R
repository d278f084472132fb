# The figures of a mixed model, from lme4 with lmerTest or pbkrtest.

# For a fit: `variance` and `df` of a weighted sum of coefficients, and `test` of several. NULL where the
# package for it is missing.
inference_for <- function(fit, method) {
  plain <- function(row) drop(row %*% as.matrix(vcov(fit)) %*% row)
  switch(method,
    satterthwaite = list(
      variance = plain,
      df = function(row) lmerTest::contest1D(fit, row)$df,
      test = function(rows) unlist(lmerTest::contestMD(fit, rows)[c("F value", "DenDF")])
    ),
    `kenward-roger` = {
      adjusted <- pbkrtest::vcovAdj(fit)
      list(
        variance = function(row) drop(row %*% as.matrix(adjusted) %*% row),
        df = function(row) pbkrtest::Lb_ddf(row, vcov(fit), adjusted),
        test = function(rows) unlist(pbkrtest::KRmodcomp(fit, rows)$test["Ftest", c("stat", "ddf")])
      )
    },
    `no lmerTest` = list(variance = plain, df = function(row) NA),
    `no pbkrtest` = list(variance = function(row) NA, df = function(row) NA)
  )
}

# Satterthwaite's df for an F test depend on the rows that state its hypothesis. As in lmerTest's anova(),
# those are the sequential ones for a model of one term, and else compare each level with the first.
hypotheses <- function(job, data, x) {
  terms <- labels(terms(right_side(job$fixed)))
  if (length(terms) == 1) {
    root <- qr.R(qr(x, tol = 1e-12))
    return(setNames(list((root / diag(root))[attr(x, "assign") == 1, , drop = FALSE]), terms))
  }
  for (name in names(job$factors)) {
    data[[name]] <- coded(data[[name]], family_rows("simple", nlevels(data[[name]]), 1))
  }
  against_first <- model.matrix(right_side(job$fixed), data)
  map <- qr.coef(qr(against_first, tol = 1e-12), x)
  setNames(lapply(seq_along(terms), function(i) {
    own <- attr(against_first, "assign") == i
    map[own, , drop = FALSE] * rep(own, each = sum(own))
  }), terms)
}

record_variances <- function(blocks, covariances, residual, rate) {
  for (name in names(blocks)) {
    block <- blocks[[name]]
    effects <- block$effects
    covariance <- block$basis %*% covariances[[name]] %*% t(block$basis)
    variances <- unname(diag(covariance))
    # A small variance is known only as well as the residual one, taken to the effect's own units.
    near <- rate * (variances + residual * rowSums(block$basis^2))
    for (i in seq_along(effects)) {
      record(c("variance_components", paste(c(block$name, setdiff(effects[i], "(Intercept)")), collapse = ":")),
             c(variance = variances[i]), near[i], "lme4::lmer")
      # The correlation with an effect that does not vary is arbitrary.
      for (j in which(seq_along(effects) < i & variances > near & variances[i] > near[i])) {
        record(c("correlations", paste(block$name, effects[j], effects[i], sep = "|")),
               c(correlation = covariance[i, j] / sqrt(variances[i] * variances[j])),
               sum((near / variances)[c(i, j)]), "lme4::lmer")
      }
    }
  }
  record(c("variance_components", "Residual"), c(variance = residual), rate * residual, "lme4::lmer")
}

mixed_model <- function(job, data, centre) {
  package <- if (job$df == "satterthwaite") "lmerTest" else "pbkrtest"
  what <- paste0(if (package == "pbkrtest") "standard errors, ", "df, limits and F tests")
  method <- if (available(package, what)) job$df else paste("no", package)
  # lmerTest drops eigenvalues of its Hessian below a fixed size, which goes wrong for scores in large units.
  unit <- sd(data$y)
  blocks <- random_blocks(job, data)
  search <- lmer_search(job, data, blocks, unit, method == "satterthwaite")
  fit <- search$at(search$own)
  beta <- lme4::fixef(fit)
  inference <- inference_for(fit, method)
  covariances <- lapply(lme4::VarCorr(fit), function(v) v[, , drop = FALSE] * unit^2)
  residual <- (sigma(fit) * unit)^2
  explained <- sum(vapply(names(blocks), function(name) {
    mean(rowSums(blocks[[name]]$z %*% covariances[[name]] * blocks[[name]]$z))
  }, 0))
  grid <- model.matrix(right_side(job$fixed), cell_grid(data, names(job$factors), job$numbers))
  combination <- function(row, weights = row) {
    if (all(row == 0)) return(estimated(0, 0, NA, weights))
    estimated(sum(row * beta) * unit + row[1] * centre, sqrt(inference$variance(row)) * unit, inference$df(row),
              weights)
  }
  tables <- function(model) {
    tests <- if (!is.null(inference$test)) hypotheses(job, data, lme4::getME(fit, "X"))
    for (name in names(tests)) {
      test <- inference$test(tests[[name]])
      # With too few levels, Kenward and Roger's F or its df come out negative, and there is no test.
      if (!isTRUE(all(test >= 0))) test <- c(NA, NA)
      record_f(name, test[[1]], nrow(tests[[name]]), test[[2]], model)
    }
    record_variances(blocks, covariances, residual, model$rates$value)
    criterion <- -2 * c(logLik(fit)) + 2 * log(unit) * (nrow(data) - if (job$ml) 0 else length(beta))
    record(NULL, c(criterion = criterion, sigma = sqrt(residual)),
           c(CRITERION + 1e-11 * abs(criterion), model$rates$value * sqrt(residual)), "lme4::lmer")
  }
  list(
    reference = if (method == job$df) paste("lme4::lmer with", package) else "lme4::lmer",
    rates = if (lme4::isSingular(fit, 1e-3)) BOUNDARY else OPTIMISED,
    pooled = FALSE, sd = sqrt(residual + explained), blocks = blocks, search = search, unit = unit,
    estimate = function(weights) combination(on_coefficients(weights, grid), weights),
    coefficients = setNames(lapply(seq_along(beta), function(i) combination(diag(length(beta))[i, ])), names(beta)),
    tables = tables
  )
}
