"""What really happened, to compare results with: disasters, and the warnings that JMA issued.

Start at `issued.py`. `record.py` reads the warnings in any form.
"""
