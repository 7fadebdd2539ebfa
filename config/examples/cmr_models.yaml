# Do categories guide recall? Compare models on the held-out subjects of a real study.
datasets:
  morton2013: {sample: Morton2013}

analyses:
  mixed_lists:
    method: cmr
    dataset: morton2013
    lists: {list_type: mixed}      # lists of three categories
    starts: 4
    models:
      last_item: {free: [sem_item]}
      context: {free: [sem_context]}
      sharper:
        free: [sem_item, tau]
        start_context: every
        fixed: {beta_ri: 0}        # recall was immediate
        bounds: {tau: [0.5, 4]}
        # similarity: data/wordnet.csv   # or `vectors`, in place of the categories
    hold_out: subjects
    folds: 5
    # recoveries: 50               # simulate and refit 50 studies of this size for each model
