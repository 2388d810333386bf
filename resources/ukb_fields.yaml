# UK Biobank's accelerometer fields, and the summary key behind each.
#
# `first` is a field id, and the keys that follow it have consecutive ids. `{a|b}` and `{0..23}` in a
# key stand for a field each. A field's units and meaning are its key's, from summary/columns.py.

fields:
  - {first: 90003, keys: [requested-startTime]}
  - {first: 90010, keys: [file-startTime, file-endTime, acc-overall-avg, acc-overall-sd]}
  - first: 90015
    keys:
      - quality-{goodWearTime|goodCalibration|calibratedOnOwnData|daylightSavingsCrossover}
      - acc-{mon|tue|wed|thu|fri|sat|sun}-avg
      - file-firstDay(0=mon,6=sun)
      - acc-hourOfDay-{0..23}-avg
  - first: 90051
    keys:
      - "{wearTime|nonWearTime}-overall(days)"
      - wearTime-{mon|tue|wed|thur|fri|sat|sun}(hrs)
      - wearTime-hourOfDay{0..23}-(hrs)
      - wearTime-{diurnalHrs|diurnalMins|numNonWearEpisodes(>1hr)}
      - acc-noDiurnalAdjust-{avg|std|median|min|max}(mg)
  - first: 90092
    keys:
      - acc-ecdf-{1..20}mg
      - acc-ecdf-{25..100..5}mg
      - acc-ecdf-{125..500..25}mg
      - acc-ecdf-{600..2000..100}mg
  - first: 90159
    keys:
      - calibration-errs{Before|After}(mg)
      - calibration-{x|y|z}Offset(g)
      - calibration-{x|y|z}Slope
      - calibration-{x|y|z}SlopeTemp
      - calibration-{meanDeviceTemp(C)|numStaticPoints}
      - calibration-static{Xmin|Xmax|Ymin|Ymax|Zmin|Zmax}(g)
  - first: 90179
    keys:
      - file-deviceID
      - errs-{interrupts-num|interrupt-mins|data-num}
      - clipsBeforeCalibration
      - clips-beforeCalibration-max(perEpoch)
      - clipsAfterCalibration
      - clips-afterCalibration-max(perEpoch)
      - totalReads
      - sampleRate-{avg|std|min|max}(Hz)
      - deviceTemp-{mean|std|min|max}

# The derived behaviours. Each family has a field per behaviour, in this order, and here the keys that
# a pattern stands for are joined by commas into one value. Only these fields have instances in UK Biobank.
behaviours: [sleep, sedentary, light, moderate-vigorous]
families:
  - {first: 40030, key: "hourOfDay-{0..23}-avg", over: "each hour of the day from 00:00 to 23:00"}
  - {first: 40034, key: "hourOfWeekday-{0..23}-avg", over: "each hour of a weekday from 00:00 to 23:00"}
  - {first: 40038, key: "hourOfWeekend-{0..23}-avg", over: "each hour of a weekend day from 00:00 to 23:00"}
  - {first: 40042, key: "{mon|tue|wed|thu|fri|sat|sun}-avg", over: "each day from Monday to Sunday"}
  - {first: 40046, key: overall-avg, crude: overall-crude-avg, over: the whole recording}
