"""The `.res` files of AIRSS and SHELX."""
