# 'Europe/Atlantis' is not a time zone
timezone: Europe/Atlantis
