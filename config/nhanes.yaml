# NHANES 2011-14 and NNYFS 2012, as the 80 Hz data (PAX80) are distributed: a .tar.bz2 of hourly CSV files for
# each participant, named by SEQN, which becomes the id.
#
#   wristflow run /path/to/download --outdir results --configfile config/nhanes.yaml
#
# The archives are read as they are. Unpacked ones, a folder for each participant, work too.
# The survey's own quality flags (SEQN_Logs.csv) and its weights are not applied.

recordings: data/  # searched recursively, so each cycle can have a folder
group_by: folder   # for unpacked archives; an archive is always a recording of its own
outdir: results
protocol: ukb
timezone: null     # the dates are moved to January 2000, so no zone's changes of the clocks apply

summaries:
  min_wear_hours: 72
