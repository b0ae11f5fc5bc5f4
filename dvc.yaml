# A stage is a notebook run by papermill with its section of params.yaml. Its fingerprint in data/derived/check stands
# for the code that it imports, the libraries' versions and the recordings. Outputs persist, so that DVC does not
# delete them before a run that may fail. Executed notebooks hold timings, so they are not listed.
stages:
  check:
    cmd: python -m hypolib.pipeline
    deps: [hypolib, notebooks, params.yaml, constraints.txt, "${cohort.path}"]
    outs:
      - data/derived/check: &uncached {persist: true, cache: false}

  cohort:
    cmd: python -m hypolib.pipeline cohort
    params: [profile, cohort]
    deps:
      - notebooks/01_cohort.ipynb
      - data/derived/check/cohort.json
    outs:
      - data/derived/cohort: &cached {persist: true}

  features:
    cmd: python -m hypolib.pipeline features
    params: [profile, features]
    deps:
      - notebooks/02_features.ipynb
      - data/derived/check/features.json
      - data/derived/cohort
    outs:
      - data/derived/features: *cached
      - reports/metrics/features.json: *uncached

  splits:
    cmd: python -m hypolib.pipeline splits
    params: [profile, splits]
    deps:
      - notebooks/03_splits.ipynb
      - data/derived/check/splits.json
      - data/derived/features/windows.parquet
    outs:
      - data/derived/splits: *cached
      - reports/metrics/splits.json: *uncached

  optimisers:
    cmd: python -m hypolib.pipeline optimisers
    params: [profile, optimisers]
    deps:
      - notebooks/04_optimisers.ipynb
      - data/derived/check/optimisers.json
    outs:
      - data/derived/optimisers: *cached
      - reports/metrics/optimisers.json: *uncached

  fis:
    cmd: python -m hypolib.pipeline fis
    params: [profile, fis]
    deps:
      - notebooks/05_fis.ipynb
      - data/derived/check/fis.json
      - data/derived/splits/rows.parquet
    outs:
      - data/derived/fis: *cached
      - reports/plots/fis.csv: *uncached
      - reports/metrics/fis.json: *uncached

  frm:
    cmd: python -m hypolib.pipeline frm
    params: [profile, frm]
    deps:
      - notebooks/06_frm.ipynb
      - data/derived/check/frm.json
      - data/derived/splits/rows.parquet
    outs:
      - data/derived/frm: *cached
      - reports/plots/frm.csv: *uncached
      - reports/metrics/frm.json: *uncached

  vtwnn:
    cmd: python -m hypolib.pipeline vtwnn
    params: [profile, vtwnn]
    deps:
      - notebooks/07_vtwnn.ipynb
      - data/derived/check/vtwnn.json
      - data/derived/splits/rows.parquet
    outs:
      - data/derived/vtwnn: *cached
      - reports/plots/vtwnn.csv: *uncached
      - reports/metrics/vtwnn.json: *uncached

  sfissvm:
    cmd: python -m hypolib.pipeline sfissvm
    params: [profile, sfissvm]
    deps:
      - notebooks/08_sfissvm.ipynb
      - data/derived/check/sfissvm.json
      - data/derived/splits/rows.parquet
    outs:
      - data/derived/sfissvm: *cached
      - reports/plots/sfissvm.csv: *uncached
      - reports/metrics/sfissvm.json: *uncached

  unseen:
    cmd: python -m hypolib.pipeline unseen
    params: [profile, unseen]
    deps:
      - notebooks/09_unseen_patients.ipynb
      - data/derived/check/unseen.json
      - data/derived/cohort/cohort.json
      - data/derived/splits/prepared.parquet
    outs:
      - data/derived/unseen: *cached
      - reports/plots/unseen.csv: *uncached
      - reports/metrics/unseen.json: *uncached

  night:
    cmd: python -m hypolib.pipeline night
    params: [profile, night]
    deps:
      - notebooks/11_one_night.ipynb
      - data/derived/check/night.json
      - data/derived/cohort
      - data/derived/splits/prepared.parquet
    outs:
      - data/derived/night: *cached

  what_it_takes:
    cmd: python -m hypolib.pipeline what_it_takes
    params: [profile, what_it_takes]
    deps:
      - notebooks/12_what_it_takes.ipynb
      - data/derived/check/what_it_takes.json
    outs:
      - data/derived/what_it_takes: *cached
      - reports/what_it_takes.md: *uncached
      - reports/what_it_takes: *uncached
      - reports/what_it_takes.html: *cached
      - reports/metrics/what_it_takes.json: *uncached

  report:
    cmd: python -m hypolib.pipeline report
    params: [profile, report]
    deps:
      - notebooks/10_comparison.ipynb
      - data/derived/check/report.json
      - data/derived/cohort
      - data/derived/features
      - data/derived/splits
      - data/derived/optimisers
      - data/derived/fis
      - data/derived/frm
      - data/derived/vtwnn
      - data/derived/sfissvm
      - data/derived/unseen
      - data/derived/night
    outs:
      - reports/README.md: *uncached
      - reports/figures: *uncached
      - reports/tables: *uncached
      - reports/report.html: *cached

# Every stage renews this file. The stages' detailed figures lie beside it: name one to `dvc metrics show` to see it.
metrics:
  - reports/metrics/headline.json

plots:  # each title names the cohort, so that a simulated one is not taken for real
  - reports/plots/unseen.csv:
      {template: bar_horizontal_sorted, x: auc, y: method, x_label: mean AUC, title: "New patients of ${cohort.path}"}
  - reports/plots/fis.csv: {x: generation, y: fitness, title: "Training the FIS on ${cohort.path}"}
  - reports/plots/frm.csv: {x: generation, y: fitness, title: "Training the FRM on ${cohort.path}"}
  - reports/plots/vtwnn.csv: {x: generation, y: fitness, title: "Training the VTWNN on ${cohort.path}"}
  - reports/plots/sfissvm.csv: {x: generation, y: fitness, title: "Training the SFisSvm on ${cohort.path}"}
