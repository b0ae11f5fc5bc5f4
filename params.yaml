# quick: minutes. paper: the published search sizes. tiny: for tests.
# A value written as {tiny: ..., quick: ..., paper: ...} follows the profile. Any may be, except cohort.path.
profile: quick

compute:  # never changes a result, so never reruns a stage
  workers: -1  # processes on this machine; -1 is one for each core
  scheduler: null  # or a Dask scheduler's address, such as tcp://127.0.0.1:8786

cohort:
  path: data/simulated  # or your study folder, a public set's folder, or one table file
  timezone: null  # these three settle what a file leaves open; the manifest can set them row by row
  dayfirst: null
  unit: null
  # The rest apply to the simulated cohort alone.
  patients: {tiny: 6, quick: 16, paper: 16}
  effect: 1.0  # the heart's response to a low: 1 is the published size, 0 is none
  response: linear  # or mixed: some lows slow the heart, others speed it up
  variability: measured  # as real people vary; or published, the papers' much larger spread
  nights: 1  # for each patient; from 4, notebook 09 also trains a model for each person
  fs_hz: {tiny: 125, quick: 250, paper: 250}
  seed: 0

features:
  window_s: 300
  tolerance_min: 7.5  # the furthest that a glucose reading may be from a window's middle
  skip_unreadable: false  # true goes on without a recording that cannot be read, and reports it
  keep: []  # further numeric columns of a ready table, such as [eda_us]

splits:
  threshold_mmol_l: 3.3
  night: ["22:00", "08:00"]
  correction: bazett  # or fridericia, or individual
  seed: 0

optimisers:
  dimensions: 30
  iterations: {tiny: 10, quick: 300, paper: 1000}
  population: 50
  trials: {tiny: 3, quick: 10, paper: 30}
  seed: 0

# In the four papers' stages, max_rows caps the training part and the validation part; every test row is scored.
fis:
  memberships: null  # a number or a list replaces both of the next two
  memberships_2: {tiny: [3], quick: [3, 5, 8], paper: [3, 5, 8]}  # with two inputs
  memberships_4: {tiny: [3], quick: [3, 5], paper: [3, 5]}  # with four
  iterations: {tiny: 10, quick: 500, paper: 5000}
  population: 50
  trials: {tiny: 2, quick: 6, paper: 50}
  max_rows: 190  # Lai's parts had 199 and 177
  seed: 0

frm:
  memberships: {tiny: [3], quick: [3, 5, 8], paper: [3, 5, 8]}
  iterations: {tiny: 10, quick: 500, paper: 500}
  population: 50
  trials: {tiny: 2, quick: 10, paper: 50}
  max_rows: 300
  seed: 0

vtwnn:
  hidden: {tiny: [2, 3], quick: [3, 6, 10], paper: [3, 6, 10]}  # chosen among on the validation rows
  min_specificity: [0.4, 0.6, 0.8]
  iterations: {tiny: 10, quick: 400, paper: 2000}
  population: 50
  trials: {tiny: 2, quick: 6, paper: 20}
  max_rows: 190
  seed: 0

sfissvm:
  kernels: [rbf, sigmoid, linear]
  memberships: [3, 5]  # the first for Table III, and all for Table IV
  iterations: {tiny: 2, quick: 12, paper: 250}
  population: {tiny: 4, quick: 20, paper: 50}
  trials: {tiny: 1, quick: 2, paper: 2}
  max_rows: {tiny: 80, quick: 575, paper: 575}
  seed: 0

unseen:
  methods: [fis-io, fis-wmde, fis-dwmde, fis-no-validation, frm, vtwnn, wnn, ffnn,
    lr, mr, mr-fis, nn-rd, ssvm, sfissvm, fis-smooth]  # the baselines always join them
  # Your own classifiers, each under the name that the report should give it. For example:
  # own: {Forest: {model: sklearn.ensemble.RandomForestClassifier, settings: {max_depth: 4}, inputs: [hr, qtc]}}
  own: {}
  baseline: median  # divide each input by the median of the night's first windows; or first, as the papers do
  correction: null  # as in splits; or bazett, fridericia or individual, for this stage alone
  false_alarms: 1.0  # the limit per eight hours at which alarms are compared
  folds: {tiny: 2, quick: 5, paper: 5}
  budget: {tiny: 0.002, quick: 0.05, paper: 1.0}  # the share of each paper's iterations
  max_rows: {tiny: 150, quick: 1200, paper: 1200}
  alarm_windows: 2  # windows in a row that must be classified as low for an alarm
  cohorts: {tiny: 2, quick: 10, paper: 40}  # simulated cohorts behind each lesson
  seed: 0

report:
  title: Can the heart reveal low glucose at night?

night:
  method: fis-smooth
  patient: null  # whose night to show, in quotes, such as "001"; null takes the median AUC. An ID here goes into git
  inputs: null  # such as [hr, qtc]; null takes those chosen for fis-smooth, or another method's own
  baseline: median
  correction: individual  # or bazett, fridericia
  false_alarms: 1.0  # the limit per eight hours: sets the threshold, on the training nights
  specificity: null  # a number sets the threshold instead, for the methods that take one
  alarm_windows: 2
  max_rows: 20000
  seed: 0

what_it_takes:  # simulated whatever the cohort above is
  methods: [fis-io, frm, vtwnn, sfissvm, fis-smooth]  # logistic regression always joins them
  effects: {tiny: [0, 2.7], quick: [0, 0.45, 1, 2.7, 5.5], paper: [0, 0.45, 1, 2.7, 5.5]}
  cohorts: {tiny: 2, quick: 6, paper: 20}  # for each point
  patients: {tiny: 6, quick: 16, paper: 16}  # to train on, and as many to test
  baseline: median
  correction: bazett  # as in the papers; the gain from individual is shown either way
  false_alarms: 1.0
  budget: {tiny: 0.002, quick: 0.05, paper: 0.2}  # the share of each paper's iterations
  max_rows: {tiny: 150, quick: 600, paper: 600}
  seed: 0
