# Fit the CMR model to the recalls in an iEEG-BIDS data set, such as OpenNeuro's ds004865 or
# ds004789. Only the events files are read, and the default selectors fit both.
datasets:
  implant: {bids: data/ds004865}

analyses:
  implant_recall: {method: cmr, dataset: implant, per_subject: true}
