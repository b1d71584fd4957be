"""Sends the same random requests to Hearth and to memcached, and compares what comes back.

    samples.py                     keys, values, TTLs and numbers to draw from
    text.py, meta.py, binary.py    draw one request, valid or not
    dialect.py                     how requests and replies are framed
    differences.py                 where Hearth departs from memcached 1.6.18, and why
    comparison.py                  the exchange itself
"""
