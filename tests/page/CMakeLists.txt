gaugeway_pytest(test_demo_page.py page)
gaugeway_pytest(test_troubles.py page)
