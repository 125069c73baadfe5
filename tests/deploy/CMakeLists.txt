gaugeway_pytest(test_queries.py deploy)
gaugeway_pytest(test_files.py deploy)
gaugeway_pytest(test_worn_out.py deploy)
