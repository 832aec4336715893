# Makes sets.csv (simulated) and aic.csv, so that the tests need no R.
# Run `Rscript glmer.R` in this folder; it needs lme4.
suppressMessages(library(lme4))
set.seed(1)
n <- 900
sets <- data.frame(
  year = sample(2001:2008, n, TRUE), area = sample(LETTERS[1:5], n, TRUE), vessel = sample(30, n, TRUE),
  salinity = round(rnorm(n, 30, 3), 1), effort = round(runif(n, 1, 3), 2)
)
year <- sets$year - 2000
area <- match(sets$area, LETTERS)
sets$centred <- sets$salinity - mean(sets$salinity)
eta <- 0.1 * year - 0.2 * area + matrix(rnorm(40, 0, 0.6), 8)[cbind(year, area)] + rnorm(30, 0, 0.5)[sets$vessel] +
  (0.05 + rnorm(8, 0, 0.15)[year]) * sets$centred
sets$present <- rbinom(n, 1, plogis(eta))
sets$count <- rpois(n, sets$effort * exp(eta / 2))
# Dealt out in turn, the two halves differ less than chance would have them, which puts their variance at 0.
sets$half[order(sets$year, sets$present, sets$count / sets$effort)] <- rep(c("a", "b"), length.out = n)
write.csv(sets[names(sets) != "centred"], "sets.csv", row.names = FALSE, quote = FALSE)

random <- c(
  "year:area" = "(1 | year:area)",
  "year:salinity" = "(0 + centred | year)",
  "year:half" = "(1 | year:half)",
  "year:area + vessel" = "(1 | year:area) + (1 | vessel)",
  "vessel + year:salinity + year:area" = "(1 | vessel) + (0 + centred | year) + (1 | year:area)"
)
sets$year <- factor(sets$year)
fixed <- c(binomial = "present ~ year + area + centred +", poisson = "count ~ offset(log(effort)) + year + area + centred +")
control <- glmerControl(optimizer = "bobyqa", optCtrl = list(maxfun = 1e5), tolPwrss = 1e-12)
answers <- expand.grid(random = names(random), family = names(fixed), stringsAsFactors = FALSE)
for (i in seq_len(nrow(answers))) {
  formula <- as.formula(paste(fixed[[answers$family[i]]], random[[answers$random[i]]]))
  fit <- suppressMessages(glmer(formula, sets, answers$family[i], control = control))
  answers$aic[i] <- round(AIC(fit), 4)
  answers$at_zero[i] <- isSingular(fit)
}
answers$lme4 <- as.character(packageVersion("lme4"))
write.csv(answers, "aic.csv", row.names = FALSE, quote = FALSE)
