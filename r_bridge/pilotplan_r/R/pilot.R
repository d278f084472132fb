# A pilot becomes a design: for each contrast its `sampling` and, where R can find them, the pilot's `error`.

# pbkrtest works with matrices that have a row and a column for each score.
MOST_SCORES <- 3000

# Half of d is a target in true standard deviations, and its plan is in those units.
# A slope's f refers to the standardized slope.
planning_sd <- function(plan, model) {
  if (plan$pilot$half_effect && model$pooled) return(1)
  if (plan$design$kind != "coefficient") return(model$sd)
  predictors <- intersect(strsplit(plan$contrasts, ":")[[1]], model$job$numbers)
  model$sd / prod(vapply(model$data[predictors], sd, 0))
}

# NULL where R cannot derive the design, which is then taken as the plan states it.
pilot_design <- function(plan, model) {
  each <- function(f) lapply(model$contrasts[plan$contrasts], function(contrast) f(contrast$weights))
  method <- model$job$method
  if (method == "mixed") return(mixed_pilot(plan, model, each))
  each(function(weights) {
    if (method == "welch") {
      own <- satterthwaite(as.list(weights^2 * model$variances), as.list(model$n - 1))
      return(list(sampling = welch_sampling(weights, model$variances), error = list(scale_df = own$df, scale = 1)))
    }
    covariance <- if (method == "repeated-measures") model$covariance else matrix(planning_sd(plan, model)^2)
    list(sampling = cells_sampling(weights, covariance), error = list(scale_df = model$df, scale = 1))
  })
}

mixed_pilot <- function(plan, model, each) {
  if (plan$pilot$overruled) {
    skip("the step from the pilot's variances to the plan's", "You gave variances, so R took the plan's as stated.")
    return(NULL)
  }
  if (plan$design$kind == "coefficient") {
    found <- as.list(model$coefficients[[plan$contrasts]])
    se <- found$se * sqrt(length(unique(model$data[[plan$pilot$ids]])) / plan$sizes)
    values <- na.omit(c(se = se, pilot_df = if (plan$safeguard) found$df))
    record(plan$path, values, unlist(model$rates)[seq_along(values)] * values, model$reference)
    # Each coefficient that is constant within participants costs one df.
    x <- model.matrix(right_side(model$job$fixed), model$data)
    id <- model$data[[plan$pilot$ids]]
    constant <- sum(colSums(x != x[match(id, id), , drop = FALSE]) == 0)
    record(plan$path, c(df = plan$sizes - max(1, constant)), 0, "stats::model.matrix")
    return(NULL)
  }
  if (is.null(answer$parameters)) answer$parameters <- variance_parameters(model)
  parameters <- answer$parameters
  each(function(weights) {
    found <- if (plan$design$kind == "crossed") {
      crossed_pilot(weights, plan, model, parameters)
    } else {
      participants_pilot(weights, plan$pilot$ids, model, parameters)
    }
    error <- function(p, q) pilot_error(found, parameters, p, q)
    list(sampling = found$sampling, error = if (!is.null(parameters$covariance)) error)
  })
}

# The planned variance V is linear in the parameters, so Satterthwaite's 2 V^2 / var(V) follows. The refined
# safeguard first raises the mean square s of each of the `sources`, with d df, to s d / (d - 1).
pilot_error <- function(design, parameters, p, q) {
  spread_of <- function(gradient) rowSums(gradient %*% parameters$covariance * gradient) / 2
  gradient <- design$gradient(p, q)
  variance <- centre <- drop(gradient %*% parameters$values)
  spread <- spread_of(gradient)
  if (is.null(design$sources)) return(list(scale_df = pmax(variance^2 / spread, 0.05), scale = 1))
  for (source in design$sources) {
    d <- source$df
    s <- sqrt(d * pmax(0, spread_of(design$gradient(p, q, source$components))))
    centre <- centre + s / (d - 1)
    spread <- spread + s^2 * (d^2 / (d - 1)^3 - 1 / d)
  }
  df <- 1 + centre^2 / pmax(spread, 1e-12 * centre^2)
  list(scale_df = df, scale = centre / variance * (df - 1) / df)
}

# Each variance and covariance, the residual last: its value, the ids that it belongs to, and what a unit of it
# adds to the covariance of the cells. lme4 is held at pilotplan's estimates, which were compared with its
# own, so that an optimiser's last digits cannot tip a size.
variance_parameters <- function(model) {
  fit <- model$search$at(model$search$ours)
  factors <- names(model$job$factors)
  grid <- cell_grid(model$data, factors, model$job$numbers)
  found <- list()
  covariances <- lme4::VarCorr(fit)
  for (name in names(covariances)) {
    block <- model$blocks[[name]]
    z <- model.matrix(right_side(block$term$effects), grid)[, block$columns, drop = FALSE] %*% block$basis
    shared <- intersect(block$term$group, factors)
    cell <- if (length(shared)) combinations(grid[shared]) else rep(1, nrow(grid))
    entries <- which(lower.tri(covariances[[name]], diag = TRUE), arr.ind = TRUE)
    for (k in seq_len(nrow(entries))) {
      i <- entries[k, 1]
      j <- entries[k, 2]
      part <- (z[, i] %o% z[, j] + z[, j] %o% z[, i]) / (1 + (i == j)) * outer(cell, cell, "==")
      ids <- setdiff(block$term$group, factors)
      found <- c(found, list(list(value = covariances[[name]][i, j], ids = ids, part = part)))
    }
  }
  found <- c(found, list(list(value = sigma(fit)^2, ids = "residual", part = diag(nrow(grid)))))
  known <- !model$job$ml && nrow(model$data) <= MOST_SCORES && available("pbkrtest", "the pilot's df")
  list(
    values = vapply(found, `[[`, 0, "value") * model$unit^2,
    covariance = if (known) as.matrix(attr(pbkrtest::vcovAdj(fit), "W")) * model$unit^4,
    # For each parameter, f of its part if it belongs to these ids, and else 0.
    of = function(ids, f) vapply(found, function(one) if (setequal(one$ids, ids)) f(one$part) else 0, 0)
  )
}

stays_in <- function(data, id, factors) max(combinations(data[c(id, factors)])) == max(combinations(data[id]))

participants_pilot <- function(weights, id, model, parameters) {
  data <- model$data
  factors <- names(model$job$factors)
  between <- Filter(function(name) stays_in(data, id, name), factors)
  group <- if (length(between)) combinations(cell_grid(data, factors)[between]) else rep(1, length(weights))
  cells <- split(seq_along(weights), group)
  unit_variance <- function(part) {
    pooled <- Reduce(`+`, lapply(cells, function(own) part[own, own, drop = FALSE])) / length(cells)
    sum(vapply(cells, function(own) drop(weights[own] %*% pooled %*% weights[own]), 0))
  }
  trials <- nrow(data) / max(combinations(data[c(id, factors)]))
  gradient <- parameters$of(id, unit_variance) + parameters$of("residual", unit_variance) / trials
  list(sampling = groups_sampling(sum(gradient * parameters$values), length(cells)),
       gradient = function(p, q) matrix(gradient, 1))
}

# lme4 leaves an interaction's effects free, and planning has them sum to zero. What the pilot confounds and
# the planned design separates is split as in Westfall's defaults.
crossed_pilot <- function(weights, plan, model, parameters) {
  a <- length(weights)
  name <- plan$design$name
  ids <- plan$pilot$ids
  total <- function(ids) parameters$of(ids, function(part) sum(weights^2 * diag(part)) / sum(weights^2))
  slope <- function(ids) parameters$of(ids, function(part) drop(weights %*% part %*% weights) / sum(weights^2))
  side <- function(id) {
    if (stays_in(model$data, id, names(model$job$factors))) return(rbind(2 / 3 * total(id), total(id) / 3))
    interaction <- slope(id) * (a - 1) / a
    main <- total(id) - interaction
    rbind(main * (sum(main * parameters$values) >= 0), interaction)
  }
  error <- slope(ids) + total("residual")
  separated <- plan$pilot$design == "fully-crossed" || any(total(ids) != 0)
  pair <- if (separated) rbind(total(ids) - slope(ids), error) else rbind(error / 4, 3 / 4 * error)
  conversion <- rbind(side(ids[1]), side(ids[2]), pair)[c(1, 3, 2, 4, 5, 6), ]
  gradient <- function(p, q, components = 1:6) {
    per_component <- lapply(components, function(i) {
      table <- mean_squares(name, diag(6)[i, ], a, p, q)
      sum(weights^2) * (table$squares[[1]] + table$squares[[2]] - table$squares[[3]]) / table$scores
    })
    do.call(cbind, per_component) %*% conversion[components, ]
  }
  counts <- vapply(model$data[ids], function(id) length(unique(id)), 0)
  dfs <- mean_squares(plan$pilot$design, numeric(6), a, counts[[1]], counts[[2]])$df
  sources <- lapply(1:2, function(i) {
    sloped <- function(term) ids[i] %in% term$group && length(labels(terms(right_side(term$effects))))
    df <- if (any(vapply(model$job$random, sloped, NA))) counts[[i]] - 1 else dfs[[i]]
    list(components = c(i, i + 2), df = max(2, df))
  })
  list(sampling = crossed_sampling(weights, name, pmax(0, drop(conversion %*% parameters$values))),
       gradient = gradient, sources = if (plan$pilot$refined) sources)
}
