cmake_minimum_required(VERSION 3.20)
project(market LANGUAGES CXX)

find_package(twstudy REQUIRED)
twstudy_add_model(market market.hpp)
