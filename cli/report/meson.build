cli_sources += files(
  'figure.c',
  'findings.c',
  'heatmap.c',
  'html.c',
  'json.c',
  'listing.c',
  'outcome.c',
  'screen.c',
  'wear_html.c',
  'wear_json.c',
  'wear_text.c',
  'wear_view.c',
)
