"""The methods. `table` lists them, and `method` says what each must offer.

Each has a file or a folder: `default`, `paper`, `nearest`, `exemplar`, `cokriging` and `meshfree`.
The default's engines are `steered` for images and volumes, and `signals` for one axis. Methods
whose weights follow from the known pixels build on `groups`, which uses `orders`.
"""
