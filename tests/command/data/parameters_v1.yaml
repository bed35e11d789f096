# A longer run
tau: 2.5
realizations: 100000
method: euler
seed: 12345
