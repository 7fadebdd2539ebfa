# Fit the CMR model to your own free recall, and link it to a measure taken at each recall.
#
# The table has one row for each studied item and each response:
#
#   subject,list,trial_type,position,item,seconds,theta_power
#   01,1,study,1,TOWEL,,
#   01,1,study,2,LADLE,,
#   01,1,recall,1,ladle,1.9,0.42
datasets:
  words: {recall_table: data/recall.csv}

analyses:
  word_model:
    method: cmr
    dataset: words
    per_subject: true              # besides the pooled fit
    # columns: {item: word, study: WORD, recall: REC_WORD}   # if your names differ
    # lists: {list_type: pure}     # keep some lists only

  theta_link:
    method: cmr
    dataset: words
    signal_column: theta_power
    time_column: seconds           # since recall began, so that drift can be removed
