# The sizes and the precision of a plan.

FORMULAS <- "stats::qt with qchisq or qbeta"
SEARCH <- "a search in R"

margin_of <- function(sampling, level, assurance = NULL) {
  df <- sampling$df
  ratio <- if (is.null(assurance)) {
    1
  } else if (is.null(sampling$scale_df)) {
    qchisq(assurance, df) / df
  } else {
    sampling$scale * f_quantile(assurance, df, sampling$scale_df)
  }
  qt((1 + level) / 2, df) * sqrt(sampling$variance * ratio)
}

chance_within <- function(sampling, level, target) {
  ratio <- (target / margin_of(sampling, level))^2
  if (is.null(sampling$scale_df)) return(pchisq(ratio * sampling$df, sampling$df))
  pf(ratio / sampling$scale, sampling$df, sampling$scale_df)
}

# A safeguard puts scale * F(df, scale_df) in the place of chisq / df. `error` holds those two, or finds them.
safeguarded <- function(sampling, error) {
  force(sampling)
  force(error)
  function(p, q) c(sampling(p, q), if (is.function(error)) error(p, q) else error)
}

# The margin of the least precise contrast. Contrasts that are alike at two odd sizes are computed once.
worst_margin <- function(samplings, plan) {
  probe <- function(sampling) paste(signif(unlist(sampling(c(4099, 5003), c(6007, 3001))), 12), collapse = " ")
  distinct <- samplings[!duplicated(vapply(samplings, probe, ""))]
  function(p, q) do.call(pmax, lapply(unname(distinct), function(s) margin_of(s(p, q), plan$level, plan$assurance)))
}

found_sizes <- function(plan, margin) {
  free <- which(is.na(plan$given))
  sizes <- plan$given
  if (length(free) == 1) sizes[free] <- least_along(margin, plan$moe, plan$axes, sizes, free)
  if (length(free) == 2) sizes <- cheapest_pair(margin, plan$moe, plan$axes, plan$prices)
  if (is.null(sizes)) {
    skip("the search for the cheapest pair", "There are too many pairs to try. R checked the plan at its sizes.")
    return(plan$sizes)
  }
  if (length(free)) {
    record(plan$path, setNames(sizes, if (length(sizes) == 1) "n" else c("participants", "stimuli"))[free], 0, SEARCH)
  }
  if (length(free) == 1 && !is.na(sizes[free])) {
    excess <- function(size) do.call(margin, as.list(replace(sizes[1:2], free, size))) - plan$moe
    # At the least size there may be no root below it, or no df to look for one with.
    if (sizes[free] > plan$axes[[free]]$least) {
      root <- uniroot(excess, sizes[free] - c(plan$axes[[free]]$step, 0), tol = 1e-10)$root
      record(plan$path, c(n_exact = root), NUMERICAL * root, "stats::uniroot")
    }
  }
  sizes
}

record_precision <- function(path, sampling, plan, rate) {
  se <- sqrt(sampling$variance)
  values <- c(
    se = se, df = sampling$df, expected_moe = margin_of(sampling, plan$level),
    assurance_moe = if (!is.null(plan$assurance)) margin_of(sampling, plan$level, plan$assurance),
    pilot_df = if (plan$safeguard && !isTRUE(plan$held)) sampling$scale_df
  )
  record(path, values, rate * values, FORMULAS)
  if (!is.null(plan$moe)) {
    # A chance is as steep in the margin as the chi-square is narrow.
    record(path, c(achieved_assurance = chance_within(sampling, plan$level, plan$moe)),
           rate * max(1, sqrt(sampling$df)), "stats::pchisq or pf")
  }
  if (!is.null(plan$effect)) {
    record(path, c(power = two_sided_power(plan$effect * plan$sd / se, sampling$df, plan$level)), rate, "stats::pt")
  }
}

check_plan <- function(plan, model) {
  pilot <- if (!is.null(plan$pilot)) pilot_design(plan, model)
  design <- if (is.null(pilot)) stated_design(plan) else pilot
  samplings <- lapply(design, `[[`, "sampling")
  known <- !is.null(design[[1]]$error)
  if (plan$safeguard) {
    plan$held <- !known && plan$df_varies
    errors <- if (known) lapply(design, `[[`, "error") else plan$pilot_error
    if (!length(errors)) return(skip("the absence of a safeguarded plan", "R does not have the pilot's df."))
    samplings <- Map(safeguarded, samplings, errors)
  }
  margin <- worst_margin(samplings, plan)
  if (isTRUE(plan$unreachable)) return(invisible(found_sizes(plan, margin)))
  check_target(plan, model)
  if (isTRUE(plan$held)) {
    skip("the pilot's df and the search of the safeguarded plan",
         "R took the pilot's df as given, and checked the plan at its sizes.")
    plan$given <- plan$sizes
  }
  sizes <- found_sizes(plan, margin)
  if (anyNA(sizes)) return()
  at_sizes <- lapply(samplings, function(sampling) sampling(sizes[1], sizes[2]))
  # pbkrtest inverts matrices of the size of the data, and a safeguard magnifies what that loses.
  rate <- if (!is.null(pilot) && model$job$method == "mixed") NUMERICAL else EXACT$value
  record_precision(plan$path, at_sizes[[plan$deciding]], plan, rate)
  worst <- margin(sizes[1], sizes[2])
  record(plan$path, setNames(worst, if (is.null(plan$assurance)) "expected_moe" else "assurance_moe"),
         rate * worst, "the least precise contrast in R")
  for (name in names(samplings)) {
    path <- c(plan$path, "contrasts", name)
    record_precision(path, at_sizes[[name]], plan, rate)
    if (!is.null(plan$moe) && !isTRUE(plan$held)) {
      position <- c(which(is.na(plan$given)), 1)[1]
      alone <- least_along(worst_margin(samplings[name], plan), plan$moe, plan$axes, sizes, position)
      record(path, c(n = alone), 0, SEARCH)
    }
  }
  if (identical(plan$path, "plan") && known && !is.null(plan$moe) && !(plan$pilot$half_effect && model$pooled)) {
    real <- safeguarded(samplings[[plan$deciding]], design[[plan$deciding]]$error)(sizes[1], sizes[2])
    record(NULL, c(textbook_assurance = chance_within(real, plan$level, plan$moe)), 10 * rate, "stats::pf")
  }
}
