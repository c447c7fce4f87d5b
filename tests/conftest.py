from hypothesis import settings

# Seeded and quick; the first example may have to compile a kernel.
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")
