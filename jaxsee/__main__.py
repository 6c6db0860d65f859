from jaxsee.cli import main

main()
