import sys

from epanet import toolkit as en

p = en.createproject()
en.runproject(p, sys.argv[1], sys.argv[2], "", None)
en.deleteproject(p)
