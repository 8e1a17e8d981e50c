"""The built-in methods. Components are chosen by name: `abpce plugins` lists them."""
