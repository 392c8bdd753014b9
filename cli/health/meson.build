cli_sources += files('verdict.c')
