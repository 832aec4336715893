# Writes the made-up R files beside it: Rscript make.R
sets <- tibble::tibble(
  Haul = 4:1,
  Date = as.Date(c("2010-12-31", "2011-01-01", NA, "1969-07-20")),
  Shot = as.POSIXct(c("2011-01-01 00:30:00", "2010-12-31 23:59:59.7", NA, "2011-07-01 06:00:00"), tz = "Europe/Oslo"),
  Unzoned = .POSIXct(c(0, 60, 120, NA)),
  Area = factor(c("Baía", NA, "Open sea", "Baía"), levels = c("Unused", "Open sea", "Baía")),
  Zone = factor(c(10, 2, 2, 30)),
  Port = c("Łeba", iconv("Vigo ñ", "UTF-8", "latin1"), NA, "NA"),
  Code = as.character(c(7, NA, 8.5, 9)),
  Count = c(3L, NA, 0L, 12L),
  Depth = c(1.25, NA, NaN, 1250),
  Valid = c(TRUE, FALSE, NA, TRUE),
  Soak = as.difftime(c(30, 45, NA, 90), units = "mins"),
  Start = structure(c(23400, 0, NA, 86340), class = c("hms", "difftime"), units = "secs"),
  Lengths = list(1:3, NULL, "a", sum),
  Corners = matrix(1:8, 4)
)
sets <- structure(c(unclass(sets), list(Gear = structure(
  c(1, 2, 9, 1), labels = c(Trawl = 1, Seine = 2), na_values = 9, class = c("haven_labelled_spss", "haven_labelled")
))), class = class(sets), row.names = c(NA, -4L))
saveRDS(sets, "simulated_types.rds")
saveRDS(sets, "simulated_types_text.rds", ascii = TRUE, compress = FALSE)
saveRDS(sets, "simulated_types_old.rds", version = 2, compress = "bzip2")

hauls <- data.frame(Year = c(2001, 2001, 2002), Haul = 1:3, Hours = c(0.5, 1, 2), row.names = c("a", "b", "c"))
survey <- list(note = "made up", fish = data.frame(Haul = c(1, 1, 3), Species = c("cod", "dab", "cod"), N = c(4, 9, 6)))
per_hour <- function(n, hours) n / hours
fit <- lm(Hours ~ Haul, hauls, model = FALSE)
save(hauls, survey, per_hour, fit, file = "simulated_workspace.RData", compress = "xz")
saveRDS(list(hauls[1:2, ], hauls[3, ]), "simulated_list.rds")
saveRDS(1:3, "simulated_vector.rds")

blobs <- data.frame(Flags = as.raw(1:2), N = c(24L, 250L))
blobs$Photo <- list(as.raw(0:255), list(mean, as.environment("package:stats")))
suppressWarnings(saveRDS(blobs, "simulated_raw.rds"))
