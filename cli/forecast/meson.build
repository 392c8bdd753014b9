cli_sources += files(
  'forecast.c',
  'logger.c',
  'measure.c',
  'workload.c',
)
