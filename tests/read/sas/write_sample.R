# Saves the tests' simulated sample as a SAS file, which no Python package can write. In tests/, with haven:
#   python -c "from sets.sample_survey import sample; print(sample().to_csv(index=False))" |
#     Rscript read/sas/write_sample.R
sets <- read.csv(file("stdin"), na.strings = "", check.names = FALSE, encoding = "UTF-8")
sets$Date <- as.Date(sets$Date)
# This writer takes only ASCII names.
names(sets)[4] <- "Area"
# It also cuts the last name short, as pandas reads it.
sets$Padding <- 0
haven::write_sas(sets, "read/sas/simulated_sample.sas7bdat")
