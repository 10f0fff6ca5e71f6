"""The everyday picture formats, such as PNG, JPEG and JPEG 2000."""
