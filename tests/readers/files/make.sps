* Writes the weighted SPSS files in this folder, with PSPP.
DATA LIST LIST /remark (A300) group cases score.
BEGIN DATA
first 1 2 3
skipped 2 3 9
third 2 0 5
END DATA.
MISSING VALUES score (9) remark ('skipped').
WEIGHT BY cases.
SAVE OUTFILE='weighted.zsav' /ZCOMPRESSED.
EXPORT OUTFILE='weighted.por' /DROP remark.
