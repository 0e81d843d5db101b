"""From patched conics to one continuous flight under the Sun, the planets and the Moon."""
